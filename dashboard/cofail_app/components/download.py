"""A file for the visitor to keep."""

from collections.abc import Callable, Iterable
from functools import wraps

import flask

from cofail.frontend.grids import CofailError
from cofail_app.hosting import jobs
from cofail_app.hosting.jobs import Job


def attachment(content: str | bytes | Iterable[str] | Iterable[bytes], name: str) -> flask.Response:
    mimetype = {"csv": "text/csv", "html": "text/html"}.get(name.rpartition(".")[2], "application/octet-stream")
    headers = {"Content-Disposition": f"attachment; filename={name}", "Cache-Control": "no-store"}
    return flask.Response(content, headers=headers, mimetype=mimetype)


def in_the_making(job: Job) -> flask.Response:
    """Start the job that makes a file, and tell the browser to ask again. `assets/download.js` shows the progress."""
    status = jobs.status(job, "download")
    if status.state != "failed" or "again" in flask.request.args:
        status = jobs.start(job)
    if status.state == "failed":
        raise CofailError(status.text + (f" On your own machine, run: {status.command}" if status.command else ""))
    headers = {"Refresh": "1", "Cache-Control": "no-store"}
    return flask.Response(f"Preparing the file… {status.share:.0%}", 202, headers, mimetype="text/plain")


def download_route(make: Callable[..., flask.Response]) -> Callable[..., flask.Response]:
    """Answer a CofailError with its message, since a link cannot show it on the page."""

    @wraps(make)
    def route(**parts: str) -> flask.Response:
        try:
            return make(**parts)
        except CofailError as error:
            return flask.Response(str(error), 404, mimetype="text/plain")

    return route
