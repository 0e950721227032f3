import logging
import os
import threading
import webbrowser
from urllib.parse import urlencode

import click

from cofail_app.cli.common import load_grid, snapshot_option


@click.command("serve")
@click.argument("source", metavar="[GRID]", required=False)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), help="Default: $PORT, or 8050.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@snapshot_option
def command(source: str | None, host: str, port: int | None, no_browser: bool, snapshot: int | None) -> None:
    """Open the web app, on GRID if one is given."""
    os.environ.setdefault("COFAIL_LOCAL", "1")
    from cofail.cases.catalogue import is_named
    from cofail_app import grids, scenario
    from cofail_app.server import create_app, run

    if source:
        grid = load_grid(source, snapshot)
        scenario.start_with(urlencode({"grid": source if is_named(source) else grids.offer(grid)}))
    logging.getLogger("werkzeug").setLevel(logging.WARNING)

    def open_browser(address: str) -> None:
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    run(create_app(), host, port, open_browser)
