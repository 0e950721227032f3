"""The routes of the Open panel in `assets/opening/`. Each request carries the page's query, and never a path."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request, send_file

from cofail.frontend.grids import FORMAT, SUFFIX, CofailError, GridError, find_contingency, shorten, write_study
from cofail.frontend.studies import calendar_of, span_of
from cofail.frontend.words import printable
from cofail_app.hosting import memory
from cofail_app.hosting.configuration import settings
from cofail_app.routes import companions, descriptions, starter_tables
from cofail_app.routes.dropped import Dropped
from cofail_app.state import grids, lists, plans, reader, scenario, study_settings, uploads
from cofail_app.state.query import Query, json_body, query_of_request
from cofail_app.state.stored import Files
from cofail_app.tasks import estimates

routes = Blueprint("opening", __name__, url_prefix="/_open")


@routes.before_request
def from_our_page() -> None:
    """Refuse a POST without our header, which a form on another site cannot set."""
    if request.method == "POST" and "X-Cofail" not in request.headers:
        abort(403)


@routes.errorhandler(CofailError)
def refusal(error: CofailError) -> dict[str, Any]:
    """Answer with a message for the panel to show. A refused file is not a fault of the request."""
    if not isinstance(error, uploads.ColumnQuestion):
        return {"error": str(error), "question": None}
    return {"error": str(error), "question": descriptions.of_upload(error.token, error.about, query_of_request())}


@routes.get("/about")
def about() -> dict[str, Any]:
    try:
        return {"site": descriptions.site(), "grid": descriptions.of_grid(query_of_request())}
    except CofailError as error:
        return {"site": descriptions.site(), "error": str(error)}


@routes.post("/files")
def receive_files() -> dict[str, Any]:
    """Open a grid, or files that go with the page's grid, or both together."""
    dropped, query = Dropped.of(_files()), query_of_request()
    expects_list = query.get("order") == "list"
    dropped.refuse_probabilities()
    if dropped.is_plan(expected=request.form.get("study") == "outages" and not expects_list):
        return {"address": plans.keep(plans.read(*dropped.others[0])), "is_list": True}
    if dropped.is_profile(expected=request.form.get("study") == "series" and not expects_list):
        return companions.with_profile(query, dropped.others[0], {})
    if not (dropped.models or dropped.take_lists(query, expected=expects_list)):
        dropped.models, dropped.others = dropped.others, []
    if not dropped.models:
        return {"address": companions.added(dropped, query), "is_list": True}
    name = _label(request.form.get("name") or _name_of(dropped.models))
    address = _open(dropped.models, name, {}, {}, carry=False)["address"]
    try:
        if not dropped.take_lists(query := Query(urlencode(address, doseq=True)), expected=True):
            uploads.delete(descriptions.token_of(query))
            address = _open([*dropped.models, *dropped.others], name, {}, {}, carry=False)["address"]
        return {"address": address | companions.added(dropped, query := Query(urlencode(address, doseq=True)))}
    except CofailError:
        uploads.delete_all_readings(descriptions.token_of(query))
        raise


@routes.post("/<any(list, monitored):kind>")
def receive_lists(kind: str) -> dict[str, Any]:
    """The control has told what the files are, unless their names say otherwise."""
    dropped = Dropped.of(_files())
    (dropped.lists if kind == "list" else dropped.monitored).extend([*dropped.models, *dropped.others])
    return {"address": companions.added(dropped, query_of_request())}


@routes.post("/ratings")
def receive_ratings() -> dict[str, Any]:
    return {"address": companions.added(Dropped(ratings=_files()[:1]), query_of_request())}


@routes.post("/profile")
def receive_profile() -> dict[str, Any]:
    return companions.with_profile(query_of_request(), _files()[0], {})


@routes.post("/plan")
def receive_plan() -> dict[str, Any]:
    return {"address": plans.keep(plans.read(*_files()[0]))}


@routes.post("/request")
def new_request() -> dict[str, Any]:
    """Turn what was typed into a value of the address's `request`."""
    body, query = json_body(), query_of_request()
    element, start, end = (str(body.get(key, "")).strip()[:200] for key in ("element", "start", "end"))
    find_contingency(grids.grid_of(query), [part.strip() for part in element.split(";")])
    known = grids.source_of(query).snapshots
    first, last = span_of(calendar_of(known.labels), start, end or start) if known else (0, 0)
    return {"request": f"{first}:{last}:{element}"}


def _files() -> Files:
    if not settings().uploads:
        raise GridError(uploads.SWITCHED_OFF)
    limits, parts = reader.limits(), request.files.getlist("file")
    if not 0 < len(parts) <= limits.files:
        raise GridError(f"Choose from 1 to {limits.files:,} files.")
    files = [(_label(part.filename), part.read()) for part in parts]
    limits.size(sum(len(data) for _, data in files), "This upload")
    return files


@routes.post("/columns")
def choose_columns() -> dict[str, Any]:
    body = json_body()
    token, (columns, words) = str(body.get("token")), (_texts(body.get(key)) for key in ("columns", "words"))
    known, in_use = uploads.about(token), token == descriptions.token_of(query_of_request())
    try:
        if known.has_profile_table:
            answer = companions.with_profile(query_of_request(), uploads.files(token)[0], columns)
        else:
            answer = _open(uploads.files(token), known.name, columns, words, carry=in_use or body.get("again") is True)
    except uploads.ColumnQuestion:
        if not known.format:
            uploads.delete(token)
        raise
    # The earlier reading stays, since Back and earlier links lead to it. It is deleted together with the new one.
    earlier = token if known.format else descriptions.token_of(query_of_request()) if body.get("again") is True else ""
    if not known.format:
        uploads.delete(token)
    if earlier and not known.has_profile_table:
        uploads.relate(earlier, answer["address"]["grid"].removeprefix("upload:"))
    return answer


@routes.post("/delete")
def delete() -> dict[str, Any]:
    body = json_body()
    if "plan" in body:
        plans.delete(str(body["plan"]))
        return {}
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
    screen, listed = lists.options_of(now.query), lists.opened(now.query)
    if now.query.get("order") == "list" and now.query.get("list") and not listed:
        raise GridError("The contingency list has expired, so the study would lack it. Open the list again on Screen.")
    if plan := plans.opened(now.query, grid, study_settings.of(now.query, grid)):
        screen[plans.IN_STUDY] = plans.as_text(plan[0])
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
        if plans.IN_STUDY in opened.screen:
            own |= {"plan": plans.keep(plans.of_text(opened.screen[plans.IN_STUDY]))["plan"], "study": "outages"}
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
    return {key: value.strip()[:120] for key, value in values.items()}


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
