from cofail.frontend.grids import Grid
from cofail.frontend.studies import Lookahead, Progress, lookahead, lookahead_in_ac


def compute(grid: Grid, progress: Progress, *, failed: list[int], ac: bool = False, q_limits: bool = True) -> Lookahead:
    return lookahead_in_ac(grid, failed, q_limits, progress) if ac else lookahead(grid, failed, progress)
