"""Files that a command writes. One appears whole or not at all, so an interrupt leaves no half of a result."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from cofail.frontend.grids import CofailError


def check_apart(*paths: Path | None) -> None:
    """Refuse to write over an input, or to write two results into one file."""
    given = [path.resolve() for path in paths if path]
    if len(set(given)) < len(given):
        raise CofailError("--csv and --report each need a file of their own, which is not an input.")


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """Open a file to write. Do so before the work, so that a path that cannot be written is refused at once."""
    # A pipe or a device is written as it is.
    in_place = path.exists() and not path.is_file()
    final = path if in_place else path.resolve()
    draft = final if in_place else final.with_name(f".{final.name}.{os.getpid()}.part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        if not in_place:
            draft.replace(final)
    except OSError as error:
        raise CofailError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        if not in_place and draft.exists():
            draft.unlink()
