"""Build the Dash app and its Flask server."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

from dash import Dash
from flask import Flask
from werkzeug.serving import make_server

from cofail.frontend.grids import CofailError
from cofail_app.hosting import guards, logs, loopback, memory, responses, storage
from cofail_app.hosting.configuration import settings
from cofail_app.hosting.proxy import behind_proxy
from cofail_app.pages import shell
from cofail_app.routes import opening


def _assets() -> Path:
    """Find the assets: inside the package when installed from a wheel, and otherwise at the top of the checkout."""
    package = Path(__file__).resolve().parent
    return package / "assets" if (package / "assets").is_dir() else package.parents[1] / "assets"


def create_app() -> Dash:
    logs.configure()
    server = Flask(__name__, static_folder=None)
    server.debug = False  # whatever FLASK_DEBUG says
    server.config["SEND_FILE_MAX_AGE_DEFAULT"] = None if settings().local else 300
    server.config["COMPRESS_LEVEL"] = 1  # the default takes nearly twice as long on packed flows, to save 5%
    server.wsgi_app = behind_proxy(server.wsgi_app)  # type: ignore[method-assign, assignment]
    server.before_request(storage.keep_swept)
    server.before_request(memory.keep_yielding)
    server.add_url_rule("/healthz", "healthz", lambda: "ok")
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(_assets()),
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{settings().prefix}/",
        compress=True,
        title="cofail",
        update_title=None,
        index_string=shell.index(_assets()),
        shared_storage=None,
        enable_mcp=False,
    )
    responses.install(app)
    guards.install(app)
    shell.install(app)
    server.register_blueprint(opening.routes)
    return app


def run(
    app: Dash, host: str = "127.0.0.1", port: int | None = None, ready: Callable[[str], object] | None = None
) -> None:
    """Serve one person, until Ctrl-C. `ready` gets the address once the port is open."""
    if port is None:
        text = os.environ.get("PORT") or "8050"
        if not (text.isdecimal() and int(text) < 2**16):
            raise CofailError(f"PORT is '{text}', and must be a number up to 65535.")
        port = int(text)
    logging.getLogger("werkzeug").setLevel(logging.WARNING)  # its lines hold whole addresses
    if settings().local and loopback.is_loopback(host) and not settings().proxies:
        app.server.before_request_funcs[None].insert(0, loopback.refuse_other_names)
    try:
        server = make_server(host, port, app.server, threaded=True)
    except (SystemExit, OSError):  # Werkzeug prints the reason, then exits
        raise CofailError(f"Cannot listen on {host}, port {port}. Choose another with --host or --port.") from None
    shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{server.port}{settings().prefix}/"
    memory.keep_budget()
    print(f"cofail is running at {address} (Ctrl-C stops it)", flush=True)
    if ready:
        ready(address)
    server.serve_forever()
