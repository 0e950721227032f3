from cofail.failure.lookahead import Lookahead, lookahead
from cofail.model.grid import Grid
from cofail.running.progress import Progress


def compute(grid: Grid, progress: Progress, *, failed: list[int]) -> Lookahead:
    return lookahead(grid, failed, progress)
