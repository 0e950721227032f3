"""What a request must be before Dash sees it. Anyone can send one, with no page behind it."""

from typing import Any

from dash import Dash
from flask import abort, g, request

from cofail_app.hosting import memory, patience
from cofail_app.hosting.configuration import MB, settings

_ORDINARY_BYTES = MB // 4
_MOST_VALUES = 50_000
"""Parsed, a few megabytes of brackets would take a hundred times as much memory."""
_COPIES = 4
"""How many times its size a large body takes, on its way to the process that reads it."""


def install(app: Dash) -> None:
    # The parts of a form take some room beside their files.
    upload = settings().upload_mb * MB * 4 // 3 if settings().uploads else 0
    app.server.config["MAX_CONTENT_LENGTH"] = _ORDINARY_BYTES + upload

    @app.server.before_request
    def check() -> None:
        if request.path.endswith(".map"):
            abort(404)
        if request.method != "POST":
            return
        if "Content-Encoding" in request.headers:
            abort(415, "A request may not be compressed.")
        if request.content_length is None or request.content_length > _ORDINARY_BYTES:
            if (request.content_length or 0) > app.server.config["MAX_CONTENT_LENGTH"]:
                abort(413, f"This site takes files of up to {settings().upload_mb} MB." if upload else None)
            _receive(request.content_length or app.server.config["MAX_CONTENT_LENGTH"])
        if request.path.endswith("/_dash-update-component"):
            _check_callback(app)

    app.server.teardown_request(memory.end_request)


def _receive(size: int) -> None:
    """Read a large body, once there is memory for it."""
    try:
        memory.expect(_COPIES * size / MB)
    except patience.BusyError:
        while request.stream.read(2**16):  # a browser that is still sending would not see the answer
            pass
        raise
    with patience.uncounted():
        _ = request.files if request.mimetype == "multipart/form-data" else request.get_data()


def _check_callback(app: Dash) -> None:
    data = request.get_data()
    if sum(map(data.count, (b",", b"[", b"{"))) > _MOST_VALUES:
        abort(413)
    try:
        body = request.get_json()
    except RecursionError:
        abort(400)
    output = body.get("output") if isinstance(body, dict) else None
    callback = app.callback_map.get(output) if isinstance(output, str) else None
    if not (callback and "callback" in callback and _fits(body, callback)):
        abort(400, "No page of this site sends that request. If the site was just updated, load the page again.")
    g.callback = callback["callback"].__name__


def _fits(body: dict[str, Any], callback: dict[str, Any]) -> bool:
    def matches(given: Any, declared: list[dict[str, Any]]) -> bool:
        return isinstance(given, list) and len(given) == len(declared) and all(map(_is_slot, given, declared))

    changed, outputs = body.get("changedPropIds", []), callback["output"]
    several = isinstance(outputs, list)
    return (
        not any(key.startswith("stream") for key in body)
        and isinstance(changed, list)
        and all(isinstance(item, str) for item in changed)
        and matches(body.get("inputs"), callback["inputs"])
        and matches(body.get("state", []), callback["state"])
        and (
            callback.get("no_output")
            or matches(
                body.get("outputs") if several else [body.get("outputs")],
                [item.to_dict() for item in (outputs if several else [outputs])],
            )
        )
    )


def _is_slot(given: Any, declared: dict[str, Any]) -> bool:
    if declared["id"].startswith("{"):  # a pattern, which stands for any number of components
        return all(isinstance(item, dict) for item in (given if isinstance(given, list) else [given]))
    return (
        isinstance(given, dict)
        and given.get("id") == declared["id"]
        and str(given.get("property")).partition("@")[0] == declared["property"]
    )
