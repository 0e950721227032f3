"""PSS/E cases: RAW of revisions 29 to 35, and RAWX."""

from typing import Any

from cofail.io.psse.model import grid_from_case
from cofail.io.psse.rawx import case_from_json
from cofail.io.psse.sections import read_with
from cofail.io.source import SizeLimits
from cofail.model.grid import Grid


def read_raw(data: bytes, name: str, limits: SizeLimits) -> Grid:
    return read_with(grid_from_case, data, name, limits)


def read_rawx(document: dict[str, Any], name: str, limits: SizeLimits) -> Grid:
    return grid_from_case(case_from_json(document, name, limits))
