"""What a reader is given, what it gives back, and the limits on both."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import distributions
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path, PurePosixPath
from typing import Any

from cofail.errors import GridError
from cofail.model.grid import Grid

MB = 2**20


@dataclass(frozen=True)
class SizeLimits:
    """The defaults are far above any real model."""

    file_bytes: int = 256 * MB
    unpacked_bytes: int = 1024 * MB
    snapshot_bytes: int = 1024 * MB
    """The most memory for the values that vary between the snapshots of a grid."""
    elements: int = 2_000_000
    """The most rows that one table may have."""
    files: int = 1000
    archive_depth: int = 2
    nesting: int = 64
    """The deepest nesting of JSON and XML."""

    def count(self, n: int, place: str, what: str = "rows") -> None:
        if n > self.elements:
            raise GridError(f"{place} has more than the limit of {self.elements:,} {what}.")

    def unpacked(self, size: int, place: str) -> None:
        if size > self.unpacked_bytes:
            raise GridError(f"{place} unpacks to more than the limit of {self.unpacked_bytes / MB:,.0f} MB.")

    def size(self, size: int, place: str) -> None:
        if size > self.file_bytes:
            raise GridError(f"{place} is larger than the limit of {self.file_bytes / MB:,.0f} MB.")


class File:
    """A file that is read only when needed, so that a folder may hold large files of other kinds."""

    def __init__(self, name: str, read: bytes | Callable[[int | None], bytes]) -> None:
        self.name = name
        self._read = (lambda size: read[:size]) if isinstance(read, bytes) else read

    @classmethod
    def at(cls, path: Path, limits: SizeLimits) -> "File":
        def read(size: int | None) -> bytes:
            try:
                if size is None:
                    limits.size(path.stat().st_size, path.name)
                with path.open("rb") as file:
                    return file.read(size)
            except OSError as error:
                raise GridError(f"{path} cannot be read: {error.strerror}.") from None

        return cls(path.name, read)

    def read(self) -> bytes:
        """Give the whole content without keeping it, for a large file that is read only once."""
        return self._read(None)

    @cached_property
    def data(self) -> bytes:
        return self._read(None)

    @cached_property
    def head(self) -> bytes:
        return self._read(2**16)

    @property
    def base(self) -> str:
        """The file's name in lower case, with no folder."""
        return PurePosixPath(self.name).name.lower()

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.base).suffix


@dataclass(frozen=True)
class Request:
    snapshot: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """For tables: the role of a column, by its header or by `TABLE:HEADER`. A `[unit]` may follow the role."""
    words: Mapping[str, str] = field(default_factory=dict)
    """For tables: what their `# unit: …` lines would say."""
    limits: SizeLimits = SizeLimits()
    confine: Callable[[], AbstractContextManager[None]] = nullcontext
    """Entered while a library that could follow a reference to another file is reading."""


@dataclass(frozen=True)
class ColumnUse:
    header: str
    role: str
    """Empty for a column that is not used."""
    examples: tuple[str, ...]
    unit: str = ""
    """The unit that the column was taken in. Empty where it has none, or where a question is still open."""
    has_chosen_unit: bool = False


@dataclass(frozen=True)
class TableUse:
    """What a table and each of its columns were read as."""

    name: str
    kind: str
    """`links`, `nodes`, `profile`, or empty for a table that is not used."""
    columns: tuple[ColumnUse, ...]


class ColumnError(GridError):
    """A table cannot be read, but might be with other roles for its columns."""

    def __init__(self, problem: str, tables: tuple[TableUse, ...] = (), *, asks_role: bool = False) -> None:
        """With `asks_role`, the message goes on to say how to give a role. A page says that in its own way."""
        how = "Rename the column, or give its role with --column 'HEADER=ROLE'."
        super().__init__(f"{problem} {how}" if asks_role else problem)
        self.problem, self.tables, self.asks_role = problem, tables, asks_role


@dataclass(frozen=True)
class Opened:
    grid: Grid
    format: str
    snapshots: tuple[str, ...] = ()
    """The names of the source's snapshots, if it has several."""
    tables: tuple[TableUse, ...] = ()
    failed: tuple[str, ...] = ()
    """The failed elements of a saved study. `settings` holds the study's settings."""
    settings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    screen: Mapping[str, str] = field(default_factory=dict)
    """Which contingencies a study screens, as parameters of the address."""
    contingencies: tuple[str, tuple[tuple[Any, ...], ...]] | None = None
    """The name of a study's list, and the fields of each `Entry`."""


def checked_columns(columns: object) -> Mapping[str, str]:
    if not columns:
        return {}
    if not (isinstance(columns, Mapping) and all(isinstance(x, str) for x in (*columns, *columns.values()))):
        raise GridError("columns must map each header to a role, as in {'Von': 'from'}.")
    return columns


def snapshot_number(snapshot: object) -> int | None:
    if snapshot is None:
        return None
    if not isinstance(snapshot, Integral) or int(snapshot) < 0:
        raise GridError(f"A snapshot is given by its number, from 0, not as {snapshot!r}.")
    return int(snapshot)


def require_extra(extra: str, module: str, need: str) -> Path:
    """Find the folder of an optional package without importing the package."""
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        spec = None
    if spec is None or spec.origin is None:
        # Unless cofail is installed, pip would look its name up in the index, where it may be someone else's.
        installed = next(iter(distributions(name="cofail")), None) is not None
        command = f"pip install 'cofail[{extra}]'" if installed else f"pip install '.[{extra}]' in cofail's folder"
        raise GridError(f"{need}, which needs an extra. Install it with: {command}")
    return Path(spec.origin).parent
