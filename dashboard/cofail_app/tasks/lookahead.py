from cofail.analysis.lookahead import Lookahead, lookahead
from cofail.analysis.progress import Progress
from cofail.model.grid import Grid


def compute(grid: Grid, progress: Progress, *, failed: list[int]) -> Lookahead:
    return lookahead(grid, failed, progress)
