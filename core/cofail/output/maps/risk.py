"""The map of how likely each link is to fail."""

import numpy as np

from cofail.failure.risk.hazards import Hazards
from cofail.model.grid import Grid
from cofail.output.maps.panel import Band, Colouring, Panel

_BANDS = (
    Band("none", "band-none", 1.6),
    Band("< 5%", "ramp-2", 3),
    Band("5–15%", "ramp-3", 4.4),
    Band("15–40%", "ramp-4", 6, telling=True),
    Band("≥ 40%", "ramp-4", 9, telling=True),
)


def chances_panel(grid: Grid, hazards: Hazards) -> Panel:
    chance = np.zeros(len(grid.links))
    for member, value in zip(hazards.members, hazards.probability.tolist(), strict=True):
        chance[list(member.links)] += value * (1 - chance[list(member.links)])
    band = np.searchsorted([1e-300, 0.05, 0.15, 0.4], chance, side="right")
    colouring = Colouring("Chance to fail", _BANDS, band, "percent", np.where(chance >= 0.005, chance, np.nan))
    return Panel(f"Chance to fail: of each {grid.words.link}", colouring)
