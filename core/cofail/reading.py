"""`cofail.load`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from cofail.errors import GridError
from cofail.grids.catalogue import CASES, is_named, named
from cofail.io.source import Opened, Request, checked_columns, snapshot_number
from cofail.model.grid import Grid
from cofail.model.names import shorten, suggest
from cofail.model.times import find_snapshot
from cofail.model.words import listing

Source = str | os.PathLike[str]


def load(
    source: Source | Sequence[Source],
    *,
    snapshot: int | str | None = None,
    columns: Mapping[str, str] | None = None,
    profile: Source | None = None,
) -> Grid:
    """Load a bundled grid by its name, or read a grid from files.

    Parameters
    ----------
    source : str, path, or sequence of paths
        The name of a bundled or generated grid, or the path of a file, a folder or an archive. Several paths make
        one grid together. A bundled name wins over a file of the same name, so pass a `Path` for such a file.
    snapshot : int or str, optional
        For a model with several snapshots, the snapshot at which the grid stands: its number from 0, or its time.
    profile : path, optional
        A table of loads over time, or a MATPOWER change table. Its rows become the grid's snapshots.
    columns : mapping of str to str, optional
        For tables and the profile, the role of each column that is not recognised, and perhaps its unit, as in
        `{"Von": "from", "B": "ignore", "Grenze": "rating [A]"}`.

    Returns
    -------
    Grid
        Its `warnings` name every assumption that was made. A saved study comes with its settings applied.

    Raises
    ------
    CofailError
        If the source cannot be read or modelled. The message names the file, the place and the cause.

    Examples
    --------
    >>> cofail.load("case118")
    <Grid case118: 118 nodes, 186 links>
    >>> cofail.load("germany", snapshot=18).warnings[0]
    'This is snapshot 18 (2011-01-01 18:00:00). The snapshots are numbered 0 to 23.'
    """
    return _as_studied(open_at(source, snapshot, columns, profile))


def open_at(
    source: Source | Sequence[Source],
    snapshot: int | str | None,
    columns: Mapping[str, str] | None,
    profile: Source | None,
) -> Opened:
    """Open a source with the snapshots of a profile, if there is one, and at a snapshot that may be given as a time."""
    if profile is None and not isinstance(snapshot, str):
        return open_source(source, snapshot, columns)
    if profile is None:
        opened = open_source(source, None, columns)
    else:
        from cofail.io.profiles.reading import profile_from_path, split_columns

        of_grid, of_profile = split_columns(profile, checked_columns(columns))
        opened = open_source(source, None, of_grid)
        grid = profile_from_path(opened.grid, profile, of_profile)
        opened = replace(opened, grid=grid, snapshots=grid.snapshots.labels if grid.snapshots else ())
    number = find_snapshot(opened.snapshots, snapshot) if isinstance(snapshot, str) else snapshot_number(snapshot)
    if profile is None:
        return open_source(source, number, columns)
    return opened if number is None else replace(opened, grid=opened.grid.at(number))


def open_source(source: Source | Sequence[Source], snapshot: int | None, columns: Mapping[str, str] | None) -> Opened:
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    for item in sources:
        if not isinstance(item, str | os.PathLike):
            raise GridError(f"Expected the name of a grid or a path, not {type(item).__name__}.")
    request = Request(snapshot_number(snapshot), checked_columns(columns))
    if isinstance(source, str) and is_named(source):
        if columns:
            raise GridError(
                f"{source} is a bundled grid, so it has no columns to choose, such as '{shorten(min(columns))}'."
            )
        grid = named(source)
        grid = grid if request.snapshot is None else grid.at(request.snapshot)
        return Opened(grid, "bundled", grid.snapshots.labels if grid.snapshots else ())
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
        from cofail.security.settings import Settings

        chosen = Settings.from_texts(grid, opened.settings, "In the study")
        grid, applied = chosen.apply(grid, ()), chosen.for_grid().changed()
        for keys, text in (
            (applied, "are applied"),
            (chosen.changed().keys() - applied, "only filter a page's report"),
        ):
            if keys:
                named_values = [f"{key} {listing(opened.settings[key])}" for key in sorted(keys)]
                notes.append(f"The study's settings {text}: {listing(named_values, 12)}.")
    if opened.failed:
        notes.append(f"In the study, {listing(opened.failed)} has failed. This grid is the one before that outage.")
    if opened.contingencies:
        notes.append(f"The study's contingency list, {opened.contingencies[0]}, is screened on the Screen page only.")
    return grid.noting(*notes)
