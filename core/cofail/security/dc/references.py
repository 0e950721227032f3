"""The generators at references that hold their angles against each other.

Such a generator's outage frees its bus, and so changes the network and not only the injections. No bound serves it.
"""

from dataclasses import replace

import numpy as np

from cofail.arrays import Floats, Ints
from cofail.model.contingency import numbered
from cofail.model.grid import Grid
from cofail.powerflow.dc.outage import DcState, Outages
from cofail.security.dc.targets import Hits, Losses, Outcome, Targets, joined_hits
from cofail.topology.structure import topology


class ReferenceUnits:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.members: Ints = len(grid.links) + np.flatnonzero(np.isin(grid.generators.node, topology(grid).ties))

    def left_out_of(self, outcome: Outcome) -> Outcome:
        """Drop what another family has found for these generators, which it takes for changes of injection."""
        if isinstance(outcome, Losses):
            kept = ~np.isin(outcome.members, self.members).any(axis=0)
            return replace(outcome, members=outcome.members[:, kept], load=outcome.load[kept], generation=None)
        if isinstance(outcome, list):
            return outcome
        return outcome[~np.isin([outcome["first"], outcome["second"]], self.members).any(axis=0)]

    def state(self, *members: int) -> DcState:
        return Outages(self._grid).after_or_nan(numbered(self._grid, members))

    def pairs(self, partners: Ints) -> Ints:
        first, second = np.meshgrid(partners, self.members)
        return np.array([first, second])[:, (first < second) | ~np.isin(first, self.members)]

    def search(self, targets: Targets, pairs: Ints) -> Hits:
        alone = {member: self.state(member).flow[targets.link] for member in np.unique(pairs).tolist()}
        found, every = [], np.arange(len(targets))
        for first, second in pairs.T.tolist():
            flow: Floats = self.state(first, second).flow[targets.link]
            both = np.full(len(every), first), np.full(len(every), second)
            found.append(targets.admit(every, *both, flow, alone[first], alone[second]))
        return joined_hits(found)
