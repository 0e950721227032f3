from collections.abc import Callable

from cofail.flow.lookahead import Lookahead, lookahead
from cofail.network.grid import Grid


def compute(grid: Grid, report: Callable[[float], object], *, failed: list[int]) -> Lookahead:
    return lookahead(grid, failed, report)
