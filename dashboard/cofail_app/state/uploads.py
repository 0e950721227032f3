"""Visitors' grids, each under a token that only its address holds. Uploads are never listed and never changed."""

import math
import re
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace

from cofail.frontend.grids import (
    ColumnError,
    Grid,
    GridError,
    Opened,
    Request,
    before_profile,
    find_snapshot,
    shorten,
    time_of,
)
from cofail_app.hosting import clock, quotas, storage
from cofail_app.hosting.configuration import settings
from cofail_app.hosting.stores import StorageError
from cofail_app.state import reader, stored
from cofail_app.state.stored import Files, Upload
from cofail_app.tasks import reading

GONE = "This grid is no longer here: it has expired, or was deleted. Open the file again, and your outages are kept."
SWITCHED_OFF = "This site does not take uploads. To open your own grid, run cofail on your own machine."

KEYS = ("snapshot",)
"""The parameters of the address that bear on an uploaded grid."""

_TOKEN = re.compile(r"[\w-]{22}", re.ASCII)
_PARTS = ("about", "grid", "files", "readings")
_MOST_READINGS = 10
_QUESTION_SECONDS = 1800
"""How long files are kept that did not open, for another choice of columns."""


class ColumnQuestion(GridError):
    """The files are kept under `token`, to be read again with other columns."""

    def __init__(self, message: str, token: str, about: Upload) -> None:
        super().__init__(message)
        self.token, self.about = token, about


_offered: dict[str, tuple[Upload, Callable[[int], Grid]]] = {}


def new_token() -> str:
    return secrets.token_urlsafe(16)


def is_token(text: str) -> bool:
    return bool(_TOKEN.fullmatch(text))


def offer(opened: Opened, at: Callable[[int], Grid]) -> str:
    """Give a token to a file of the person who runs the server. The file is not copied. `at` reads one snapshot."""
    token = new_token()
    _offered[token] = Upload(opened.grid.name, opened.format, opened.snapshots, opened.tables), at
    return token


def add(files: Files, name: str, columns: Mapping[str, str], words: Mapping[str, str]) -> tuple[str, Opened]:
    if not settings().uploads:
        raise GridError(SWITCHED_OFF)
    found = Upload(name, words=dict(words))
    try:
        opened, megabytes = _read(files, name, Request(columns=columns, words=words))
    except ColumnError as error:
        if not any(table.columns for table in error.tables):
            raise
        found = replace(found, tables=error.tables)
        raise ColumnQuestion(
            str(error), _keep(found, _QUESTION_SECONDS, files=stored.write_files(files)), found
        ) from None
    found = replace(found, format=opened.format, snapshots=opened.snapshots, tables=opened.tables, megabytes=megabytes)
    is_read_again = opened.tables or not holds_all(opened.grid, opened.snapshots)
    again = {"files": stored.write_files(files)} if is_read_again else {}
    return _keep(found, settings().upload_hours * 3600, grid=stored.write_grid(opened.grid), **again), opened


def add_profile(grid: Grid, origin: str, file: tuple[str, bytes], columns: Mapping[str, str]) -> str:
    """Keep the grid with the snapshots of a profile, as an upload of its own."""
    options = {"source": before_profile(grid), "file": file, "columns": columns, "limits": reader.limits()}
    result, kept = reader.in_child(reading.read_profile, **options), stored.write_files([file])
    if isinstance(result[0], Opened):
        return _keep_derived(result, origin, files=kept)
    if not result[1]:
        raise GridError(result[0])
    asked = Upload(file[0], tables=result[1])
    raise ColumnQuestion(result[0], _keep(asked, _QUESTION_SECONDS, files=kept), asked)


def add_ratings(grid: Grid, file: tuple[str, bytes]) -> str:
    return _keep_derived(reader.in_child(reading.read_ratings, source=grid, file=file, limits=reader.limits()))


def add_monitored(grid: Grid, files: Files, subsystems: str) -> str:
    return _keep_derived(reader.in_child(reading.read_monitored, source=grid, files=files, subsystems=subsystems))


def _keep_derived(result: tuple[Opened, float], origin: str = "", **parts: bytes) -> str:
    opened, megabytes = result
    _check_weight(opened.grid.name, megabytes)
    about = Upload(opened.grid.name, opened.format, tables=opened.tables, megabytes=megabytes, origin=origin)
    return _keep(about, settings().upload_hours * 3600, grid=stored.write_grid(opened.grid), **parts)


def heaviest() -> float:
    """Give the most megabytes that one uploaded grid may take in a web process."""
    return math.inf if settings().local else settings().memory_mb / 12


def _read(files: Files, name: str, request: Request) -> tuple[Opened, float]:
    opened, megabytes = reader.read(files, name, request)
    _check_weight(name, megabytes)
    return opened, megabytes


def _check_weight(name: str, megabytes: float) -> None:
    if megabytes > heaviest():
        raise GridError(
            f"{name} takes {megabytes:,.0f} MB of memory once it is solved, more than this site's limit of "
            f"{heaviest():,.0f} MB for one grid. {reader.LOCALLY}"
        )


def _keep(about: Upload, seconds: float, **parts: bytes) -> str:
    token, seconds = new_token(), min(seconds, settings().upload_hours * 3600)
    # `about` is written last, because it is what shows that the upload exists.
    parts["about"] = stored.write_upload(replace(about, expires=clock.wall() + seconds))
    quotas.take(f"grid:{token}", [len(value) for value in parts.values()], seconds)
    try:
        for part, value in parts.items():
            storage.uploads().write(_key(token, part), value, seconds)
    except StorageError:
        delete(token)
        raise
    return token


def exists(token: str) -> bool:
    return token in _offered or (settings().uploads and is_token(token) and storage.uploads().has(_key(token, "about")))


def require(token: str) -> None:
    """Raise unless the upload still exists. Every request checks this before it uses any cache."""
    if not exists(token):
        raise GridError(GONE if settings().uploads else SWITCHED_OFF)


def about(token: str) -> Upload:
    return _offered[token][0] if token in _offered else stored.read_upload(_part(token, "about"))


def files(token: str) -> Files:
    return stored.read_files(_part(token, "files"))


def grid(token: str) -> Grid:
    """Give the grid at its first snapshot, or at the snapshot at which a study was saved."""
    return _offered[token][1](0) if token in _offered else stored.read_grid(_part(token, "grid"))


def at(token: str, first: Grid, snapshot: str) -> Grid:
    """Give the grid at the snapshot that an address names. `first` is what `grid` gave."""
    known = about(token)
    n = len(labels := known.snapshots or (first.snapshots.labels if first.snapshots else ()))
    number = int(snapshot) if snapshot.isascii() and snapshot.isdecimal() and len(snapshot) < 9 else -1
    if labels and time_of(snapshot):
        number = find_snapshot(labels, snapshot)
    if not 0 <= number < max(n, 1):
        have = f"snapshots 0 to {n - 1:,}" if n else "one snapshot only, number 0"
        raise GridError(f"The address asks for snapshot '{shorten(snapshot)}', and {known.name} has {have}.")
    if holds_all(first, known.snapshots):
        return moved(first, number)
    if token in _offered:
        return _offered[token][1](number)
    return _read(files(token), known.name, Request(number))[0].grid if number else first


def holds_all(grid: Grid, labels: tuple[str, ...]) -> bool:
    """Tell whether a grid holds all its source's snapshots. It lacks some if they are many or change the network."""
    return not labels or len(grid.snapshots or ()) == len(labels)


def moved(grid: Grid, snapshot: int) -> Grid:
    """Give the grid at another of its own snapshots, whose time then stands in its name."""
    other = grid.at(snapshot)
    if other is grid or not grid.snapshots or grid.snapshot is None:
        return other
    old, new = (f", {grid.snapshots.labels[number]}" for number in (grid.snapshot, snapshot))
    return replace(other, name=grid.name.removesuffix(old) + new) if grid.name.endswith(old) else other


def delete(token: str) -> None:
    if is_token(token):
        for part in _PARTS:
            storage.uploads().delete(_key(token, part))
        quotas.give_back(f"grid:{token}")


def relate(earlier: str, later: str) -> None:
    """Note that two uploads come from the same files. The first and the latest of these are kept."""
    first, *others = _readings(earlier)
    tokens = [first, *[*others, later][1 - _MOST_READINGS :]]
    for token in set(_readings(earlier)) - set(tokens):
        delete(token)
    for token in tokens:
        storage.uploads().write(_key(token, "readings"), " ".join(tokens).encode(), settings().upload_hours * 3600)


def delete_all_readings(token: str) -> list[str]:
    tokens = _readings(token) if is_token(token) else []
    for each in tokens:
        delete(each)
    return tokens


def _readings(token: str) -> list[str]:
    return (storage.uploads().read(_key(token, "readings")) or token.encode()).decode().split()


def _key(token: str, part: str) -> str:
    return f"grid:{token}:{part}"


def _part(token: str, part: str) -> bytes:
    require(token)
    if (value := storage.uploads().read(_key(token, part))) is None:
        raise GridError(GONE)
    return value
