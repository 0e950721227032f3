"""`cofail.load`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from cofail.errors import GridError
from cofail.grids.catalogue import CASES, is_named, named
from cofail.io.source import Opened, Request, snapshot_number
from cofail.model.grid import Grid
from cofail.model.names import shorten, suggest
from cofail.model.words import listing

Source = str | os.PathLike[str]


def load(
    source: Source | Sequence[Source], *, snapshot: int | None = None, columns: Mapping[str, str] | None = None
) -> Grid:
    """A bundled or generated grid by name, or the grid in a file, a folder, an archive or a list of files.

    A bundled name wins over a file of the same name; pass a `Path`, or `./name`, for the file.
    `snapshot` counts from 0, for a model that has several. `columns` says what the columns of a table
    are, as in `{"Von": "from", "B": "ignore"}`. A study comes with its settings applied.
    """
    return _as_studied(open_source(source, snapshot, columns))


def open_source(source: Source | Sequence[Source], snapshot: int | None, columns: Mapping[str, str] | None) -> Opened:
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    for item in sources:
        if not isinstance(item, str | os.PathLike):
            raise GridError(f"Expected the name of a grid or a path, not {type(item).__name__}.")
    if columns and not (
        isinstance(columns, Mapping) and all(isinstance(x, str) for x in (*columns, *columns.values()))
    ):
        raise GridError("columns must map each header to a role, as in {'Von': 'from'}.")
    request = Request(snapshot_number(snapshot), columns or {})
    if isinstance(source, str) and is_named(source):
        if snapshot or columns:
            raise GridError(f"{source} has {'one snapshot only, number 0' if snapshot else 'no columns to choose'}.")
        return Opened(named(source), "bundled")
    paths = [os.path.expanduser(item) for item in sources]  # type: ignore[arg-type]
    for path in paths:
        if not os.path.exists(path):
            hint = suggest(os.path.basename(path), CASES) or " `cofail cases` lists the bundled ones."
            raise GridError(f"'{shorten(path, 200)}' is neither a file nor a bundled grid.{hint}")
    from cofail.io.files import read_paths

    return read_paths([Path(path) for path in paths], request)


def _as_studied(opened: Opened) -> Grid:
    grid, notes = opened.grid, []
    if opened.settings:
        from cofail.analysis.settings import Settings

        chosen = Settings.from_texts(grid, opened.settings, "In the study")
        grid, applied = chosen.apply(grid), chosen.for_grid().changed()
        for keys, text in (
            (applied, "are applied"),
            (chosen.changed().keys() - applied, "only filter a page's report"),
        ):
            if keys:
                named_values = [f"{key} {listing(opened.settings[key])}" for key in sorted(keys)]
                notes.append(f"The study's settings {text}: {listing(named_values, 12)}.")
    if opened.failed:
        notes.append(f"The study has {listing(opened.failed)} failed. This is its grid before that.")
    return grid.noting(*notes)
