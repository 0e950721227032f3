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


def reads_of_stdin(grid, progress):
    """Whether stdin is the null device, and the files on which the process's other threads wait."""
    time.sleep(0.1)
    threads = [path for path in Path("/proc/self/task").iterdir() if int(path.name) != os.getpid()]
    waiting = [int(words[1], 16) for path in threads if len(words := (path / "syscall").read_text().split()) > 1]
    return os.path.samestat(os.fstat(0), os.stat(os.devnull)), waiting


def one_large_array(grid, progress, *, megabytes):
    import numpy as np

    held = np.ones(megabytes * 2**20, np.uint8)
    time.sleep(0.2)
    return int(held.sum()) >> 20


def large_result(grid, progress):
    return bytes(17 * 2**20)
