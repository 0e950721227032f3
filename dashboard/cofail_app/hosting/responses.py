"""What every answer gets: security headers, a line in the log, and plain words in place of a fault."""

import gzip
import hashlib
import logging
import mimetypes
import threading
from functools import cache

from dash import Dash
from flask import Response, g, request
from werkzeug.exceptions import HTTPException

from cofail_app.hosting import clock, memory
from cofail_app.hosting.configuration import settings
from cofail_app.hosting.logs import trace
from cofail_app.hosting.loopback import asks_for_loopback
from cofail_app.hosting.patience import BusyError, arrival

log = logging.getLogger("cofail.web")

_LIBRARIES = "/_dash-component-suites/"
_UNLOGGED = (_LIBRARIES, "/assets/", "/healthz")

_LARGEST_SCRIPT_MB = 10
_TYPES = {".js": "text/javascript", ".css": "text/css", ".json": "application/json", ".svg": "image/svg+xml"}

_packed: dict[bytes, bytes] = {}
_packing = threading.Lock()


def install(app: Dash) -> None:
    server = app.server
    # Python takes these from the Windows registry, which may say text/plain. Under `nosniff`, no script would run.
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)

    @cache
    def headers() -> dict[str, str]:
        # Plotly compiles some of its drawing code, and both it and AG Grid write styles.
        policy = (
            f"default-src 'self'; script-src 'self' 'unsafe-eval' {' '.join(app.csp_hashes())}; "
            "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; object-src 'none'; "
            f"base-uri 'none'; form-action 'self'; frame-ancestors {settings().frame_ancestors}"
        )
        return {
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "no-referrer",  # an address may hold an upload's token
            "Cross-Origin-Opener-Policy": "same-origin",
            "Permissions-Policy": "camera=(), microphone=(), geolocation=()",
        }

    @server.before_request
    def begin() -> None:
        g.began = arrival()
        if request.path.startswith(_LIBRARIES):
            # Dash reads a script whole for each request, so these requests take turns.
            memory.expect(0 if request.accept_encodings["gzip"] else _LARGEST_SCRIPT_MB)
            g.has_turn = _packing.acquire()

    @server.teardown_request
    def end_turn(_error: object) -> None:
        if g.pop("has_turn", False):
            _packing.release()

    @server.after_request
    def finish(response: Response) -> Response:
        response.headers.update(headers())
        if request.is_secure:
            response.headers["Strict-Transport-Security"] = "max-age=15552000"
        elif not asks_for_loopback():
            del response.headers["Cross-Origin-Opener-Policy"]  # browsers complain of it over plain HTTP
        if request.path.startswith(_LIBRARIES):
            _pack_once(response)
        elif not request.path.startswith(_UNLOGGED):
            response.headers.setdefault("Cache-Control", "no-store")
            taken = 1000 * (clock.steady() - g.get("began", clock.steady()))
            what = g.get("callback") or (request.url_rule.rule if request.url_rule else "-")
            log.info("%s %s %s %d %.0f ms", request.scheme, request.method, what, response.status_code, taken)
        return response

    @server.errorhandler(HTTPException)
    def refused(error: HTTPException) -> Response:
        return Response(error.description, error.code, mimetype="text/plain")

    @server.errorhandler(BusyError)
    def busy(error: BusyError) -> Response:
        return Response(str(error), 503, {"Retry-After": "5"}, mimetype="text/plain")

    @server.errorhandler(Exception)
    def fault(error: Exception) -> Response:
        if request.path.startswith(_LIBRARIES):  # Dash raises for a file that it does not know
            return Response("There is no such file.", 404, mimetype="text/plain")
        log.error("%s", trace(error))
        return Response("cofail met a fault of its own. The site's log says where.", 500, mimetype="text/plain")


def _pack_once(response: Response) -> None:
    """Compress each script only once. A lecture hall asks for the same few megabytes all at the same time."""
    if response.status_code != 200 or not request.accept_encodings["gzip"]:
        return
    data = response.get_data()
    if (key := hashlib.sha1(data, usedforsecurity=False).digest()) not in _packed:
        _packed[key] = gzip.compress(data, 6)
    response.set_data(_packed[key])
    response.headers["Content-Encoding"] = "gzip"
