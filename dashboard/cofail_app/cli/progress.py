"""A progress bar on stderr, for work that takes more than a moment."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cofail.analysis.progress import Progress


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Show a progress bar, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda share, stage: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share, stage: bar.update(task, completed=share, description=stage)
