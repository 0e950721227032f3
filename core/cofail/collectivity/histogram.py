"""Two-dimensional histograms that fill batch by batch, on bins fixed in advance and tidied afterwards."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cofail.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Axis:
    """Bin n spans `origin + n·step` to the next, in the value or in its logarithm. The end bins take what is beyond."""

    origin: float
    step: float
    n_bins: int
    log: bool = True

    def bins(self, position: NDArray[np.floating]) -> Ints:
        """`position` is the value's log10 on a logarithmic axis. A value on an edge but for rounding goes above it."""
        scaled = position * (1 / self.step)
        scaled += 1e-7 - self.origin / self.step
        return np.clip(scaled, 0, self.n_bins - 1, out=scaled).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Histogram:
    x: Axis
    y: Axis
    counts: NDArray[np.int64]
    """counts[row, column], with x along a row."""
    examples: NDArray[np.int32]
    """Pairs to list, as positions in the survey's examples, sorted by their cell."""
    cells: NDArray[np.int32]
    """For each of those, row × columns + column."""

    def edges(self, axis: Axis) -> Floats:
        edges = axis.origin + axis.step * np.arange(axis.n_bins + 1)
        return 10**edges if axis.log else edges

    def in_cell(self, row: int, column: int) -> NDArray[np.int32]:
        cell = row * self.x.n_bins + column
        return self.examples[np.searchsorted(self.cells, cell) : np.searchsorted(self.cells, cell, side="right")]


class BinCounter:
    """`quota` pairs of every fine cell are picked as examples, so a cell with no more than that can list them all."""

    def __init__(self, x: Axis, y: Axis, quota: int) -> None:
        self.x, self.y, self._quota = x, y, quota
        self._counts = np.zeros(x.n_bins * y.n_bins, dtype=np.int64)

    def cells(self, x: Floats, y: Floats) -> Ints:
        return self.y.bins(y) * self.x.n_bins + self.x.bins(x)

    def add(self, cells: Ints, picked: Bools) -> None:
        """Count these pairs, and mark those worth keeping in `picked`."""
        if self._quota and len(open_ := np.flatnonzero(self._counts[cells] < self._quota)):
            open_ = open_[np.argsort(cells[open_], kind="stable")]
            ordered = cells[open_]
            rank = np.arange(len(open_)) - np.searchsorted(ordered, ordered)
            picked[open_[rank + self._counts[ordered] < self._quota]] = True
        np.add.at(self._counts, cells, 1)

    def finish(self, example_cells: Ints, most: int) -> Histogram:
        """Trimmed to the occupied range, with bins joined until each axis has at most `most`."""
        counts = self._counts.reshape(self.y.n_bins, self.x.n_bins)
        axes, maps = [], []
        for axis, occupied in ((self.y, counts.any(axis=1)), (self.x, counts.any(axis=0))):
            low, high = np.flatnonzero(occupied)[[0, -1]].tolist()
            joined = -(-(high - low + 1) // most)
            low -= low % joined
            axes.append(Axis(axis.origin + low * axis.step, axis.step * joined, (high - low) // joined + 1, axis.log))
            maps.append((np.arange(axis.n_bins) - low) // joined)
        coarse = (maps[0][:, None] * axes[1].n_bins + maps[1]).ravel()
        filled = np.flatnonzero(self._counts)
        total = np.zeros(axes[0].n_bins * axes[1].n_bins, dtype=np.int64)
        np.add.at(total, coarse[filled], self._counts[filled])
        cells = coarse[example_cells].astype(np.int32)
        order = np.argsort(cells, kind="stable").astype(np.int32)
        return Histogram(axes[1], axes[0], total.reshape(axes[0].n_bins, -1), order, cells[order])
