from cofail.frontend.grids import Grid
from cofail.frontend.studies import Lookahead, Progress, lookahead


def compute(grid: Grid, progress: Progress, *, failed: list[int]) -> Lookahead:
    return lookahead(grid, failed, progress)
