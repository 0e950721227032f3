"""The routes of the Open panel in `assets/opening/`. Each request carries the page's query, and never a path."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request, send_file

from cofail.frontend.grids import FORMAT, SUFFIX, CofailError, Entry, GridError, shorten, write_study
from cofail.frontend.words import printable
from cofail_app.hosting import memory
from cofail_app.hosting.configuration import settings
from cofail_app.routes import descriptions, starter_tables
from cofail_app.state import grids, lists, reader, scenario, study_settings, uploads
from cofail_app.state.query import Query, json_body, query_of_request
from cofail_app.state.stored import Files
from cofail_app.tasks import estimates

routes = Blueprint("opening", __name__, url_prefix="/_open")

Listed = tuple[str, tuple[Entry, ...]]


@routes.before_request
def from_our_page() -> None:
    """Refuse a POST without our header, which a form on another site cannot set."""
    if request.method == "POST" and "X-Cofail" not in request.headers:
        abort(403)


@routes.errorhandler(CofailError)
def refusal(error: CofailError) -> dict[str, Any]:
    """Answer with a message for the panel to show. A refused file is not a fault of the request."""
    asked = descriptions.of_upload(error.token, error.about) if isinstance(error, uploads.ColumnQuestion) else None
    return {"error": str(error), "question": asked}


@routes.get("/about")
def about() -> dict[str, Any]:
    try:
        return {"site": descriptions.site(), "grid": descriptions.of_grid(query_of_request())}
    except CofailError as error:
        return {"site": descriptions.site(), "error": str(error)}


@routes.post("/files")
def receive_files() -> dict[str, Any]:
    """Open a grid, a contingency list, or both together."""
    files = _files()
    named = next(((name, data) for name, data in files if lists.is_list_file(name)), None)
    listed = named and (named[0], lists.read(named[1], named[0]))
    files = [file for file in files if file != named]
    if len(files) == 1 and not listed and (listed := _as_list(*files[0])):
        files = []
    if not files:
        return {"address": _list_address(listed), "is_list": True}
    answer = _open(files, _label(request.form.get("name") or _name_of(files)), {}, {}, carry=False)
    return {"address": answer["address"] | _list_address(listed)}


@routes.post("/list")
def receive_list() -> dict[str, Any]:
    name, data = _files()[0]
    return {"address": {"order": "list", "list": lists.add(data, name)}}


@routes.post("/profile")
def receive_profile() -> dict[str, Any]:
    (name, data), query = _files()[0], query_of_request()
    earlier, origin = descriptions.token_of(query), _origin(query)
    token = uploads.add_profile(grids.source_of(origin), origin.text, name, data)
    if earlier:
        uploads.relate(earlier, token)  # deleting the grid then deletes both copies
    return {"address": {"grid": f"upload:{token}", "snapshot": None, "snapshots": None}}


def _origin(query: Query) -> Query:
    """A new profile replaces the earlier one, so it starts from the grid to which the earlier one was given."""
    if (token := descriptions.token_of(query)) and (text := uploads.about(token).origin):
        source = descriptions.token_of(origin := Query(text))
        if not source or uploads.exists(source):
            return origin
    return Query(urlencode([(key, value) for key, value in query.pairs if key in ("grid", *uploads.KEYS)]))


def _files() -> Files:
    if not settings().uploads:
        raise GridError(uploads.SWITCHED_OFF)
    limits, parts = reader.limits(), request.files.getlist("file")
    if not 0 < len(parts) <= limits.files:
        raise GridError(f"Choose from 1 to {limits.files:,} files.")
    files = [(_label(part.filename), part.read()) for part in parts]
    limits.size(sum(len(data) for _, data in files), "This upload")
    return files


def _as_list(name: str, data: bytes) -> Listed | None:
    query = query_of_request()
    try:
        entries = lists.fitting(data, name, grids.source_of(query), expected=query.get("order") == "list")
    except CofailError:  # the page's grid has expired, and this may be its file again
        return None
    return (name, entries) if entries else None


def _list_address(listed: Listed | None) -> dict[str, str]:
    return {"order": "list", "list": lists.keep(*listed)} if listed else {}


@routes.post("/columns")
def choose_columns() -> dict[str, Any]:
    body = json_body()
    token, (columns, words) = str(body.get("token")), (_texts(body.get(key)) for key in ("columns", "words"))
    known, in_use = uploads.about(token), token == descriptions.token_of(query_of_request())
    try:
        answer = _open(uploads.files(token), known.name, columns, words, carry=in_use or body.get("again") is True)
    except uploads.ColumnQuestion:
        if not known.format:
            uploads.delete(token)
        raise
    # The earlier reading stays, since Back and earlier links lead to it. It is deleted together with the new one.
    earlier = token if known.format else descriptions.token_of(query_of_request()) if body.get("again") is True else ""
    if not known.format:
        uploads.delete(token)
    if earlier:
        uploads.relate(earlier, answer["address"]["grid"].removeprefix("upload:"))
    return answer


@routes.post("/delete")
def delete() -> dict[str, Any]:
    body = json_body()
    if "list" in body:
        lists.delete(str(body["list"]))
        return {}
    return {"deleted": [f"upload:{token}" for token in uploads.delete_all_readings(str(body.get("token")))]}


@routes.get("/study")
def study() -> Response:
    now = scenario.scenario_of(query_of_request().text)
    grid = grids.source_of(now.query)
    chosen = {key: now.query.all(key) for key in study_settings.KEYS if now.query.get(key)}
    stem = re.sub(r"[^\w-]+", "-", re.sub(r"\.[A-Za-z]+", "", grid.name), flags=re.ASCII).strip("-")[:60] or "study"
    screen, listed = (
        {key: now.query.get(key) for key in lists.SCREEN_OPTIONS if now.query.get(key)},
        lists.opened(now.query),
    )
    if now.query.get("order") == "list" and now.query.get("list") and not listed:
        raise GridError("The contingency list has expired, so the study would lack it. Open the list again on Screen.")
    memory.expect(estimates.saving(grid))
    return _download(write_study(grid, now.failed, chosen, screen, listed).encode(), stem + SUFFIX)


@routes.get("/template/<any(power, resistors, pipes):kind>.<any(xlsx, zip):suffix>")
def template(kind: str, suffix: str) -> Response:
    return _download(
        (starter_tables.as_workbook if suffix == "xlsx" else starter_tables.as_zip)(kind), f"{kind}.{suffix}"
    )


def _open(
    files: Files, name: str, columns: Mapping[str, str], words: Mapping[str, str], *, carry: bool
) -> dict[str, Any]:
    """Keep the files, and give the parameters of the new address. Nothing is kept unless that address works."""
    old = query_of_request()
    token, opened = uploads.add(files, name, columns, words)
    try:
        if unknown := opened.settings.keys() - set(study_settings.KEYS):
            raise GridError(f"This study has the setting '{shorten(min(unknown))}', which this cofail lacks.")
        own: dict[str, Any] = {"grid": f"upload:{token}", "fail": opened.failed, **opened.settings}
        own |= lists.address_of(opened)
        before = descriptions.token_of(old)
        if opened.format != FORMAT and (carry or (before and not uploads.exists(before))):
            own["fail"] = old.all("fail")
            with suppress(CofailError):  # another file may not suit the old settings
                return _checked({key: old.all(key) for key in scenario.KEYS} | own)
        return _checked(own)
    except CofailError:
        uploads.delete(token)
        raise


def _checked(address: dict[str, Any]) -> dict[str, Any]:
    scenario.scenario_of(urlencode(address, doseq=True))
    return {"address": address}


def _texts(values: object) -> dict[str, str]:
    if not isinstance(values, dict) or not all(isinstance(value, str) for value in values.values()):
        abort(400)
    return {key: value.strip()[:40] for key, value in values.items()}


def _name_of(files: Files) -> str:
    """Name files that were chosen together after the file that holds the links."""
    return next((name for name, _ in files if re.search("(?i)line|link|branch|edge|pipe|_EQ", name)), files[0][0])


def _label(name: str | None) -> str:
    """Clean a file's name, which is used only to tell formats apart and to word messages."""
    return printable(PurePosixPath((name or "").replace("\\", "/")).name)[-120:] or "upload"


def _download(data: bytes, name: str) -> Response:
    response = send_file(io.BytesIO(data), "application/octet-stream", as_attachment=True, download_name=name)
    response.headers["Cache-Control"] = "no-store"
    return response
