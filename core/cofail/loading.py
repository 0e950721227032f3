"""`cofail.load`."""

import os
from pathlib import Path

from cofail.cases.catalogue import CASES, is_named, named
from cofail.errors import GridError
from cofail.network.grid import Grid
from cofail.network.names import shorten, suggest


def load(source: str | os.PathLike[str], *, snapshot: int | None = None) -> Grid:
    """A bundled or generated grid by name, or the grid in a file.

    A bundled name wins over a file of the same name; pass a `Path`, or `./name`, for the file.
    `snapshot` counts from 0, for a model that has several.
    """
    if not isinstance(source, str | os.PathLike):
        raise GridError(f"Expected the name of a grid or a path, not {type(source).__name__}.")
    if isinstance(source, str) and is_named(source):
        if snapshot:
            raise GridError(f"{source} has one snapshot only, number 0.")
        return named(source)
    path = os.path.expanduser(source)
    if not os.path.exists(path):
        hint = suggest(os.path.basename(path), CASES) or " `cofail cases` lists the bundled ones."
        raise GridError(f"'{shorten(path, 200)}' is neither a file nor a bundled grid.{hint}")
    from cofail.formats.files import read_path

    return read_path(Path(path), snapshot=snapshot)
