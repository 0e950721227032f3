"""Build the Dash app and its Flask server."""

import os
from collections.abc import Callable
from pathlib import Path

from dash import Dash
from flask import Flask
from werkzeug.serving import make_server

from cofail.errors import CofailError
from cofail_app import shell


def _assets() -> Path:
    """Inside the package when installed from a wheel, and at the top of a checkout."""
    package = Path(__file__).resolve().parent
    return package / "assets" if (package / "assets").is_dir() else package.parents[1] / "assets"


def create_app() -> Dash:
    server = Flask(__name__, static_folder=None)
    server.add_url_rule("/healthz", "healthz", lambda: "ok")
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(_assets()),
        compress=True,
        title="cofail",
        update_title=None,
        index_string=shell.INDEX,
        shared_storage=None,
        enable_mcp=False,
    )
    shell.install(app)
    return app


def run(app: Dash, host: str = "127.0.0.1", port: int | None = None, ready: Callable[[str], object] = bool) -> None:
    """Serve one person, until Ctrl-C. `ready` gets the address once the port is open."""
    if port is None:
        text = os.environ.get("PORT") or "8050"
        if not (text.isdecimal() and int(text) < 2**16):
            raise CofailError(f"PORT is '{text}', and must be a number up to 65535.")
        port = int(text)
    try:
        server = make_server(host, port, app.server, threaded=True)
    except (SystemExit, OSError):  # Werkzeug prints the reason, then exits
        raise CofailError(f"Cannot listen on {host}, port {port}. Choose another with --host or --port.") from None
    shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{server.port}/"
    print(f"cofail is running at {address} (Ctrl-C stops it)", flush=True)
    ready(address)
    server.serve_forever()
