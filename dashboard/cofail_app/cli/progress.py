"""Progress on stderr, for work that takes more than a moment."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from cofail.frontend.studies import Progress

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE = 60.0


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Show a progress bar on a terminal. Anywhere else, such as in a log, write a line now and then."""
    with (_bar if sys.stderr.isatty() else _lines)(title) as progress:
        yield progress


@contextmanager
def _bar(title: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share, stage: bar.update(task, completed=share, description=stage)


@contextmanager
def _lines(title: str) -> Iterator[Progress]:
    """Write at ever longer intervals. A thread does it, since one step of the work may be long and silent."""
    began, finished, latest = time.monotonic(), threading.Event(), (0.0, title)

    def note(share: float, stage: str) -> None:
        nonlocal latest
        latest = share, stage or title

    def write() -> None:
        pause = _FIRST_LINE_SECONDS
        while not finished.wait(pause):
            share, stage = latest
            click.echo(f"{stage}: {share:.0%} done after {time.monotonic() - began:.0f} s", err=True)
            pause = min(2 * pause, _LONGEST_SILENCE)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield note
    finally:
        finished.set()
        writer.join()
