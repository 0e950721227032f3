"""A file for the visitor to keep."""

from collections.abc import Callable, Iterable
from functools import wraps

import flask

from cofail.errors import CofailError


def attachment(content: str | bytes | Iterable[str] | Iterable[bytes], name: str) -> flask.Response:
    mimetype = {"csv": "text/csv", "html": "text/html"}.get(name.rpartition(".")[2], "application/octet-stream")
    headers = {"Content-Disposition": f"attachment; filename={name}", "Cache-Control": "no-store"}
    return flask.Response(content, headers=headers, mimetype=mimetype)


def download_route(make: Callable[..., flask.Response]) -> Callable[..., flask.Response]:
    """Answer a CofailError with its message, since a link cannot show it on the page."""

    @wraps(make)
    def route(**parts: str) -> flask.Response:
        try:
            return make(**parts)
        except CofailError as error:
            return flask.Response(str(error), 404, mimetype="text/plain")

    return route
