"""The routes of the Open panel in `assets/opening/`. Each request carries the page's query, and never a path."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, request, send_file

from cofail.errors import CofailError, GridError
from cofail.io.study import FORMAT, SUFFIX, write_study
from cofail.io.tables.mapping import HOW
from cofail.model.names import shorten
from cofail.output.printable import printable
from cofail_app.routes import descriptions, starter_tables
from cofail_app.state import grids, reader, scenario, study_settings, uploads
from cofail_app.state.query import Query
from cofail_app.state.stored import Files

routes = Blueprint("opening", __name__, url_prefix="/_open")

_MOST_JSON_BYTES = 2**18


@routes.before_request
def from_our_page() -> None:
    """Refuse a POST without our header, which a form on another site cannot set."""
    if request.method == "POST" and "X-Cofail" not in request.headers:
        abort(403)


@routes.errorhandler(CofailError)
def refusal(error: CofailError) -> dict[str, Any]:
    """Answer with a message for the panel to show. A refused file is not a fault of the request."""
    asked = descriptions.of_upload(error.token, error.about) if isinstance(error, uploads.Question) else None
    return {"error": str(error).replace(HOW, "Choose below."), "question": asked}


@routes.get("/about")
def about() -> dict[str, Any]:
    try:
        return {"site": descriptions.site(), "grid": descriptions.of_grid(_query())}
    except CofailError as error:
        return {"site": descriptions.site(), "error": str(error)}


@routes.post("/files")
def receive_files() -> dict[str, Any]:
    limits, parts = reader.limits(), request.files.getlist("file")
    if not 0 < len(parts) <= limits.files:
        raise GridError(f"Choose from 1 to {limits.files:,} files.")
    files = [(_label(part.filename), part.read()) for part in parts]
    limits.size(sum(len(data) for _, data in files), "This upload")
    return _open(files, _label(request.form.get("name") or _name_of(files)), {}, {}, carry=False)


@routes.post("/columns")
def choose_columns() -> dict[str, Any]:
    body = _body()
    token, (columns, words) = str(body.get("token")), (_texts(body.get(key)) for key in ("columns", "words"))
    known, in_use = uploads.about(token), token == descriptions.token_of(_query())
    try:
        answer = _open(uploads.files(token), known.name, columns, words, carry=in_use or body.get("again") is True)
    except uploads.Question:
        if not known.format:
            uploads.delete(token)
        raise
    uploads.delete(token)
    if body.get("again") is True:
        uploads.delete(descriptions.token_of(_query()))
    return answer


@routes.post("/delete")
def delete() -> dict[str, Any]:
    uploads.delete(str(_body().get("token")))
    return {}


@routes.get("/study")
def study() -> Response:
    now = scenario.scenario_of(_query().text)
    grid = grids.source_of(now.query)
    settings = {key: now.query.all(key) for key in study_settings.KEYS if now.query.get(key)}
    stem = re.sub(r"[^\w-]+", "-", re.sub(r"\.[A-Za-z]+", "", grid.name), flags=re.ASCII).strip("-")[:60] or "study"
    return _download(write_study(grid, now.failed, settings).encode(), stem + SUFFIX)


@routes.get("/template/<any(power, resistors, pipes):kind>.<any(xlsx, zip):suffix>")
def template(kind: str, suffix: str) -> Response:
    return _download(
        (starter_tables.as_workbook if suffix == "xlsx" else starter_tables.as_zip)(kind), f"{kind}.{suffix}"
    )


def _open(
    files: Files, name: str, columns: Mapping[str, str], words: Mapping[str, str], *, carry: bool
) -> dict[str, Any]:
    """Keep the files, and give the parameters of the new address. Nothing is kept unless that address works."""
    old = _query()
    token, opened = uploads.add(files, name, columns, words)
    try:
        if unknown := opened.settings.keys() - set(study_settings.KEYS):
            raise GridError(f"This study has the setting '{shorten(min(unknown))}', which this cofail lacks.")
        own: dict[str, Any] = {"grid": f"upload:{token}", "fail": opened.failed, **opened.settings}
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


def _query() -> Query:
    return Query(request.query_string.decode(errors="replace"))


def _body() -> dict[str, Any]:
    if not 0 < (request.content_length or 0) <= _MOST_JSON_BYTES:
        abort(413)
    try:
        body = request.get_json()
    except RecursionError:
        abort(400)
    return body if isinstance(body, dict) else abort(400)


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
