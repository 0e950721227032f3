"""Jobs for tests. A job's process imports them from here."""

import os
import time
from pathlib import Path

from cofail.errors import CofailError


def count_links(grid, report, *, log, wait_for=None):
    """Notes its process id in the file `log`, and ends once the file `wait_for` exists."""
    with open(log, "a") as file:
        print(os.getpid(), file=file)
    report(0.5, "Half way", partial="so far")
    while wait_for and not Path(wait_for).exists():
        time.sleep(0.02)
    return len(grid.links)


def hoard(grid, report):
    held = b"x" * 200 * 2**20
    time.sleep(30)
    return len(held)


def refuse(grid, report):
    raise CofailError(f"{grid.name} will not do.")


def crash(grid, report):
    raise KeyError(grid.name)
