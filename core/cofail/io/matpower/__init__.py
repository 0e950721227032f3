"""MATPOWER case files. A `.m` file is a program, so a small evaluator works out its tables without running it."""

from cofail.errors import GridError
from cofail.io.matpower.changes import is_change_table
from cofail.io.matpower.program import run
from cofail.io.matpower.syntax import SourceError
from cofail.io.matpower.tables import grid_from_tables
from cofail.io.source import SizeLimits
from cofail.io.text import count_lines, decode
from cofail.model.grid import Grid


def read_m(data: bytes, name: str, limits: SizeLimits) -> Grid:
    _check_size(data, name, limits)
    text = decode(data)
    if is_change_table(text):
        raise GridError(
            f"{name} is a MATPOWER change table, not a grid. Open its case, and give this file as the list of "
            "contingencies or as the profile."
        )
    try:
        fields = run(text)
    except SourceError as error:
        raise GridError(f"{name}, {error}.") from None
    return grid_from_tables(fields, name)


def _check_size(data: bytes, name: str, limits: SizeLimits) -> None:
    """Refuse a file with a huge table before any of it is parsed."""
    start, size = 0, max(count_lines(data), data.count(b";"))
    limits.count(size // 5, name)
    while size > limits.elements and start < len(data):
        stop = data.find(b"]", start + limits.elements) + 1 or len(data)  # a shorter table cannot pass the limit
        start = data.rfind(b"]", start, min(start + limits.elements, stop - 1)) + 1 or start
        limits.count(max(count_lines(data, start, stop), data.count(b";", start, stop)), name, "rows in one table")
        start = stop
