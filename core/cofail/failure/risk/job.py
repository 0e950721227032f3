"""The sums that a study of risk keeps, as a job whose piece is a block of one stratum."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.failure.risk.cascades import FIGURES, Cascades
from cofail.failure.risk.hazards import Hazards
from cofail.failure.risk.sampling import Sampler
from cofail.model.grid import Grid
from cofail.powerflow.dc.base import base_case
from cofail.running.runner import Arrays
from cofail.security.rules import Thresholds

_SHARES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75)
"""Of all load: the sizes of a blackout whose probability is given."""


@dataclass(frozen=True, eq=False)
class RiskJob:
    """A set has a value for each quantity. In order, these are the `FIGURES`, whether it reaches each size of
    blackout, its lost load under each number of failures, and what the failure of each member adds to its lost load."""

    grid: Grid
    hazards: Hazards
    thresholds: Thresholds
    draws: int
    seed: int
    top: int

    def __getstate__(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}

    @cached_property
    def uncertain(self) -> Ints:
        return np.flatnonzero(self.hazards.probability < 1)

    @cached_property
    def certain(self) -> list[int]:
        return np.flatnonzero(self.hazards.probability == 1).tolist()

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.hazards.probability[self.uncertain], self.draws)

    @cached_property
    def total_load(self) -> float:
        return float(base_case(self.grid).dispatch.demand.sum())

    @cached_property
    def blackouts(self) -> Floats:
        return np.unique([float(f"{share * self.total_load:.2g}") for share in _SHARES if self.total_load])

    @cached_property
    def _cascades(self) -> Cascades:
        return Cascades(self.grid, self.hazards.members, self.thresholds)

    def members(self, positions: tuple[int, ...] | list[int]) -> list[int]:
        """Give the members that are out in a set of the sampler."""
        return [*self.certain, *self.uncertain[list(positions)].tolist()] if self.certain else list(positions)

    def __call__(self, piece: tuple[int, int]) -> Arrays:
        sets, weight = self.sampler.sets(piece, self.seed)
        distinct = {own: row for row, own in enumerate(dict.fromkeys(sets))}
        outcomes = self._cascades.follow(list(map(self.members, distinct)))
        figures, sizes = outcomes[[distinct[own] for own in sets]], np.array(list(map(len, sets)))
        lost, n_sizes = figures[:, FIGURES.index("lost_load")], len(self.sampler.chance_of_size)
        plain = np.hstack([figures, lost[:, None] >= self.blackouts]) * weight[:, None]
        # Were a member safe, the mean would be that of the sets without it. So its part is the lost load of the sets
        # with it, less its odds times that of the others.
        chance = self.hazards.probability[self.uncertain]
        odds, members, sums = chance / (1 - chance), np.fromiter(chain.from_iterable(sets), np.intp), []
        for power in (1, 2):
            loss = (lost * weight) ** power
            within = np.bincount(members, np.repeat(loss, sizes), len(odds))
            by_member = within + (-odds) ** power * (loss.sum() - within)
            sums.append(np.concatenate([(plain**power).sum(axis=0), np.bincount(sizes, loss, n_sizes), by_member]))
        rows = np.column_stack([self.sampler.chance(list(distinct)), outcomes])
        worst = [row for row in ranking(rows)[: self.top].tolist() if outcomes[row].any()]
        listed = list(distinct)
        return {
            "sums": np.array(sums),
            "largest": outcomes.max(axis=0),
            "worst": rows[worst],
            "worst_sizes": np.array([len(listed[row]) for row in worst], np.intp),
            "worst_members": np.array([k for row in worst for k in listed[row]], np.intp),
        }


def ranking(rows: Floats) -> Ints:
    """Rank sets by the load that they are expected to lose. A row is a probability, and then the `FIGURES`."""
    return np.lexsort((-rows[:, 0] * rows[:, 1], -rows[:, 0] * rows[:, -1]))
