"""Jobs for tests. A job's process imports them from here."""

import os
import time
from pathlib import Path

from cofail.errors import CofailError
from cofail_app.hosting import partials


def count_links(grid, progress, *, log, wait_for=None):
    """Notes its process id in the file `log`, and ends once the file `wait_for` exists."""
    with open(log, "a") as file:
        print(os.getpid(), file=file)
    progress(0.5, "Half way")
    partials.publish("so far")
    while wait_for and not Path(wait_for).exists():
        time.sleep(0.02)
    return len(grid.links)


def hoard(grid, progress):
    held = b"x" * 200 * 2**20
    time.sleep(30)
    return len(held)


def refuse(grid, progress):
    raise CofailError(f"{grid.name} will not do.")


def crash(grid, progress):
    raise KeyError(grid.name)
