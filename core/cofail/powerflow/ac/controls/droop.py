"""HVDC lines that emulate an AC line: their power follows the angle between their ends, up to their limits."""

from dataclasses import dataclass, replace

import numpy as np

from cofail.arrays import Complexes, Floats, Ints
from cofail.model.grid import Grid
from cofail.powerflow.ac.circuit import BASE_MVA


@dataclass(frozen=True, eq=False)
class Droops:
    """By line, and per unit."""

    links: Ints
    start: Ints
    """The bus."""
    end: Ints
    strength: Floats
    offset: Floats
    """The angle that stands for the power at equal angles."""
    least: Floats
    most: Floats
    loss_share: Floats

    def without(self, links: tuple[int, ...]) -> "Droops":
        return replace(self, strength=np.where(np.isin(self.links, links), 0, self.strength))

    def _wanted(self, voltage: Complexes) -> Floats:
        return self.strength * (np.angle(voltage[..., self.start] * voltage[..., self.end].conj()) + self.offset)

    def powers(self, voltage: Complexes) -> tuple[Floats, Floats]:
        """Give the active power that enters each line at its start, and at its end."""
        power = np.clip(self._wanted(voltage), self.least, self.most)
        return power - self.loss_share * np.minimum(power, 0), self.loss_share * np.maximum(power, 0) - power

    def draw(self, gap: Complexes, voltage: Complexes) -> None:
        """Take what the lines draw out of `gap`."""
        for buses, power in zip((self.start, self.end), self.powers(voltage), strict=True):
            np.subtract.at(gap.T, buses, power.T)

    def slopes(self, voltage: Complexes) -> tuple[Ints, Ints, Floats]:
        """Give the rows, the columns and the values of ∂P/∂θ."""
        wanted = self._wanted(voltage)
        slope = self.strength * ((wanted > self.least) & (wanted < self.most))
        near, far = slope * (1 - self.loss_share * (wanted < 0)), slope * (1 - self.loss_share * (wanted > 0))
        rows, columns = [self.start, self.start, self.end, self.end], [self.start, self.end] * 2
        return np.concatenate(rows), np.concatenate(columns), np.concatenate([near, -near, -far, far])


def droops_of(grid: Grid, bus: Ints) -> Droops:
    lines, rows = grid.network.hvdc, grid.network.in_service.link_rows
    lines = lines.take(np.flatnonzero(np.isin(lines.link, rows)))
    links = np.searchsorted(rows, lines.link)
    start, end, strength = bus[grid.links.start[links]], bus[grid.links.end[links]], grid.links.strength[links]
    least, most = -lines.most_backward / BASE_MVA, lines.most_forward / BASE_MVA
    return Droops(links, start, end, strength / BASE_MVA, -grid.shift[links], least, most, lines.loss_share)
