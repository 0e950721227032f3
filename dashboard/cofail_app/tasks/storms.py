"""The risk of a storm, as a job."""

from cofail.frontend.grids import Grid
from cofail.frontend.studies import Progress, Risk, Storm, risk


def compute(grid: Grid, progress: Progress, *, storm: Storm, draws: int, worsened_by: float) -> Risk:
    return risk(grid, storm=storm, draws=draws, top=3, threads=1, progress=progress, worsened_by=worsened_by)
