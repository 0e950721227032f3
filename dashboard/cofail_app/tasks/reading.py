"""Read a visitor's files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from cofail.frontend.grids import (
    ColumnError,
    Entry,
    File,
    Grid,
    GridError,
    Opened,
    PlanTable,
    Profile,
    Request,
    SizeLimits,
    drawn,
    read_files,
    read_lists,
    read_plan,
)
from cofail.frontend.studies import Progress, base_case
from cofail_app.tasks.weights import weights


def read(
    _grid: None, _progress: Progress, *, files: list[tuple[str, bytes]], name: str, request: Request, most_links: int
) -> tuple[Opened, float] | tuple[str, tuple]:
    """Read the files, and weigh their grid in megabytes.

    A question about columns is returned, since a raised error keeps only its text.
    """
    try:
        opened = read_files([File(*file) for file in files], name, replace(request, confine=_no_further_files))
    except ColumnError as error:
        return _question(error)
    return ready(opened, request.snapshot or 0, most_links), _megabytes(opened.grid)


def _question(error: ColumnError) -> tuple[str, tuple]:
    return f"{error.problem} Choose below." if error.asks_role else error.problem, error.tables


def read_profile(
    _grid: None,
    _progress: Progress,
    *,
    source: Grid,
    file: tuple[str, bytes],
    columns: Mapping[str, str],
    limits: SizeLimits,
) -> tuple[Opened, float] | tuple[str, tuple]:
    """Give the grid with the profile's snapshots and its megabytes, or a question as `read` does."""
    from cofail.frontend.grids import reading_profiles

    try:
        opened = reading_profiles.read_profile(source, File(*file), limits, columns)
    except ColumnError as error:
        return _question(error)
    return _with_file(opened, file[0])


def read_ratings(
    _grid: None, _progress: Progress, *, source: Grid, file: tuple[str, bytes], limits: SizeLimits
) -> tuple[Opened, float]:
    from cofail.frontend.grids import with_rating_table

    return _with_file(Opened(with_rating_table(source, File(*file), limits), "a grid with a table of ratings"), file[0])


def read_monitored(
    _grid: None, _progress: Progress, *, source: Grid, files: list[tuple[str, bytes]], subsystems: str
) -> tuple[Opened, float]:
    from cofail.frontend.grids import with_monitored_files

    grid = with_monitored_files(source, [(File(*file), subsystems) for file in files])
    return _with_file(Opened(grid, "a grid with its monitored elements"), files[0][0])


def _with_file(opened: Opened, name: str) -> tuple[Opened, float]:
    base_case(grid := drawn(opened.grid))
    title = f"{grid.name.removesuffix(f' with {name}')} with {name}"
    return replace(opened, grid=replace(grid, name=title)), _megabytes(grid)


def _megabytes(grid: Grid) -> float:
    """Weigh a grid as a web process will load it. A profile is stored as JSON, which takes eight times its array."""
    as_json = 7 * grid.snapshots.values.nbytes if isinstance(grid.snapshots, Profile) else 0
    return (sum(weights(grid).values()) + as_json) / 2**20


def read_entries(_grid: None, _progress: Progress, *, files: list[tuple[str, bytes]]) -> tuple[Entry, ...]:
    return read_lists(files)


def read_outage_plan(_grid: None, _progress: Progress, *, name: str, data: bytes, limits: SizeLimits) -> PlanTable:
    return read_plan(File(name, data), limits)


@contextmanager
def _no_further_files() -> Iterator[None]:
    """Forbid opening files. An HDF5 file may name other files, which its library would read from this server."""
    try:
        import resource
    except ImportError:  # Windows
        yield
        return
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def ready(opened: Opened, snapshot: int, most_links: int) -> Opened:
    """Solve and lay out the grid now, so that no page waits for the layout or gets a grid with no solution."""
    grid = opened.grid
    if (size := max(len(grid.links), len(grid.nodes))) > most_links:
        raise GridError(f"{grid.name} has {size:,} links or nodes, more than this site's limit of {most_links:,}.")
    base_case(grid)
    name = f"{grid.name}, {opened.snapshots[snapshot]}" if opened.snapshots else grid.name
    return replace(opened, grid=replace(drawn(grid), name=name))
