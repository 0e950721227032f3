import os
import threading
import webbrowser
from typing import Any
from urllib.parse import urlencode

import click

from cofail_app.cli.common import reading, snapshot_option, warn


@click.command("serve")
@click.argument("source", metavar="[GRID]", required=False)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), help="Default: $PORT, or 8050.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@snapshot_option
def command(source: str | None, host: str, port: int | None, no_browser: bool, snapshot: int | str | None) -> None:
    """Open the web app, on GRID if one is given."""
    from cofail_app.hosting.loopback import is_loopback

    if is_loopback(host):  # where others can connect, they get the limits of a hosted site
        os.environ.setdefault("COFAIL_LOCAL", "1")
    from cofail_app.server import create_app, run
    from cofail_app.state import scenario

    if source:
        start = urlencode(_address_of(source, snapshot), doseq=True)
        scenario.scenario_of(start)
        scenario.start_with(start)

    def open_browser(address: str) -> None:
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    run(create_app(), host, port, open_browser)


def _address_of(source: str, snapshot: int | str | None) -> dict[str, Any]:
    from cofail.frontend.grids import is_named, open_at
    from cofail_app.hosting.configuration import settings
    from cofail_app.state import lists, uploads
    from cofail_app.tasks.reading import ready

    how = reading()
    opened = open_at(source, snapshot, **how)
    first = opened.grid.snapshot or (snapshot if isinstance(snapshot, int) else 0)
    for warning in opened.grid.warnings:
        warn(warning)
    if is_named(source) and not how["profile"]:
        return {"grid": source} | ({"snapshot": first} if first else {})
    shown = ready(opened, first, settings().max_links).grid

    def at(number: int) -> Any:
        if number == first or not opened.snapshots:
            return shown
        if uploads.holds_all(shown, opened.snapshots):
            return uploads.moved(shown, number)
        return ready(open_at(source, number, **how), number, 2**62).grid

    address = {"grid": f"upload:{uploads.offer(opened, at)}", "fail": opened.failed, **opened.settings}
    return address | lists.address_of(opened) | ({"snapshot": first} if first else {})
