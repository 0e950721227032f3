"""From a path to the reader for its format."""

from pathlib import Path

from cofail.errors import GridError
from cofail.formats.matpower import read_m
from cofail.network.grid import Grid

MAX_FILE_BYTES = 256 * 2**20


def read_path(path: Path, *, snapshot: int | None = None) -> Grid:
    try:
        if not path.is_file():
            raise GridError(f"{path} is not a file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise GridError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
        data = path.read_bytes()
    except OSError as error:
        raise GridError(f"{path} cannot be read: {error.strerror}.") from None
    if snapshot:
        raise GridError(f"{path.name} has one snapshot only, number 0.")
    return read_m(data, path.name)
