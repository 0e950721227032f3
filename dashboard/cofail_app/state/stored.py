"""The form in which uploads are stored. It names no class, so that the code may change while a site holds uploads.

Version 2 is the line `cofail-upload 2`, followed by a deflated stream: one line of JSON, then the blocks of bytes
whose sizes that JSON lists. `migration` reads version 1.
"""

import json
import pickle
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import wraps
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from cofail.frontend.grids import ColumnUse, Entry, GivenSnapshots, Grid, GridError, TableUse, from_data, to_data
from cofail_app.state.migration import from_version_1

T = TypeVar("T")

Files = list[tuple[str, bytes]]

_MARK = b"cofail-upload "
_HEAD = _MARK + b"2\n"


@dataclass(frozen=True)
class Upload:
    """What is known of an uploaded grid without reading the grid itself."""

    name: str
    format: str = ""
    """Empty while a question about the columns is open."""
    snapshots: tuple[str, ...] = ()
    tables: tuple[TableUse, ...] = ()
    words: dict[str, str] = field(default_factory=dict)
    expires: float | None = None
    """None for a file that `cofail serve` was started on."""
    megabytes: float = 0
    """The memory of the grid with its factorisation, or 0 if that is not known."""
    origin: str = ""
    """For a grid with a profile: the query that gives the grid without that profile."""

    @property
    def has_profile_table(self) -> bool:
        return any(table.kind == "profile" for table in self.tables)


def _reading(read: Callable[[bytes], T]) -> Callable[[bytes], T]:
    @wraps(read)
    def checked(stored: bytes) -> T:
        if stored.startswith(_MARK) and not stored.startswith(_HEAD):
            raise GridError("A newer cofail than this one stored this upload. Open the file again.")
        try:
            return read(stored)
        except (pickle.UnpicklingError, zlib.error, EOFError, LookupError, TypeError, ValueError):
            raise GridError("The site's copy of this upload is damaged. Open the file again.") from None

    return checked


def write_upload(upload: Upload) -> bytes:
    return _pack(asdict(upload))


@_reading
def read_upload(stored: bytes) -> Upload:
    data = _unpack(stored)[0]
    tables = tuple(
        _record(TableUse, table | {"columns": [_record(ColumnUse, column) for column in table["columns"]]})
        for table in data["tables"]
    )
    return _record(Upload, data | {"tables": tables})


def write_grid(grid: Grid) -> bytes:
    """Write a grid. Its snapshots become blocks of bytes, since a year of values as JSON takes too much memory."""
    varying = grid.snapshots.varying if isinstance(grid.snapshots, GivenSnapshots) else {}
    if isinstance(grid.snapshots, GivenSnapshots):
        grid = replace(grid, snapshots=replace(grid.snapshots, varying={}))
    data = {"grid": to_data(grid), "varying": {path: rows.tolist() for path, (rows, _) in varying.items()}}
    return _pack(data, [values.astype("<f8", copy=False).tobytes() for _, values in varying.values()])


@_reading
def read_grid(stored: bytes) -> Grid:
    data, blocks = _unpack(stored)
    if not stored.startswith(_HEAD):
        data = {"grid": data | {"version": 1}, "varying": {}}
    grid = from_data(data["grid"], "The site's copy of this upload")
    if not isinstance(grid.snapshots, GivenSnapshots):
        return grid
    varying = {
        path: (np.array(rows, dtype=np.intp), np.frombuffer(block, "<f8").reshape(len(grid.snapshots), len(rows)))
        for (path, rows), block in zip(data["varying"].items(), blocks, strict=True)
    }
    return replace(grid, snapshots=replace(grid.snapshots, varying=varying))


def write_files(files: Files) -> bytes:
    return _pack([name for name, _ in files], [content for _, content in files])


@_reading
def read_files(stored: bytes) -> Files:
    data, blocks = _unpack(stored)
    pairs = zip(data, map(bytes, blocks), strict=True) if stored.startswith(_HEAD) else data
    return [(name, content) for name, content in pairs]


def write_list(name: str, entries: Iterable[Entry]) -> bytes:
    return _pack([name, [asdict(entry) for entry in entries]])


@_reading
def read_list(stored: bytes) -> tuple[str, tuple[Entry, ...]]:
    name, entries = _unpack(stored)[0]
    return name, tuple(_record(Entry, entry) for entry in entries)


def _record(kind: Callable[..., T], data: dict[str, Any]) -> T:
    return kind(**{key: tuple(value) if isinstance(value, list) else value for key, value in data.items()})


def _pack(data: object, blocks: Sequence[bytes] = ()) -> bytes:
    line = json.dumps({"data": data, "sizes": [len(block) for block in blocks]}, separators=(",", ":")) + "\n"
    deflater = zlib.compressobj(1)
    return b"".join([_HEAD, *(deflater.compress(part) for part in (line.encode(), *blocks)), deflater.flush()])


def _unpack(stored: bytes) -> tuple[Any, list[memoryview]]:
    if not stored.startswith(_HEAD):
        return from_version_1(stored), []
    content = zlib.decompress(memoryview(stored)[len(_HEAD) :])
    start = content.index(b"\n") + 1
    head = json.loads(content[:start])
    ends = accumulate(head["sizes"], initial=start)
    return head["data"], [memoryview(content)[first:last] for first, last in pairwise(ends)]
