"""MATPOWER case files. A `.m` file is a program, so a small evaluator works out its tables without running it."""

from cofail.errors import GridError
from cofail.io.matpower.program import run
from cofail.io.matpower.syntax import SourceError
from cofail.io.matpower.tables import grid_from_tables
from cofail.io.text import decode
from cofail.model.grid import Grid


def read_m(data: bytes, name: str) -> Grid:
    try:
        fields = run(decode(data))
    except SourceError as error:
        raise GridError(f"{name}, {error}.") from None
    return grid_from_tables(fields, name)
