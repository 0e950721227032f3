"""What the single outages do in AC, kept as sparse changes to the base case."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cofail.arrays import Bools, Floats, Ints
from cofail.running.runner import Arrays
from cofail.security.ac.job import AcJob


@dataclass(frozen=True, eq=False)
class AcSingles:
    """Each matrix has a row for each member. An entry that is absent means no change worth keeping."""

    job: AcJob
    converged: Bools
    lost_load: Floats
    flow: sparse.csr_array
    """The change in the complex MVA at each link's start."""
    loading: sparse.csr_array
    """The change in loading, with the same entries."""
    vm: sparse.csr_array
    reactive: sparse.csr_array
    """The change in Mvar at each regulating bus."""
    outside: sparse.csr_array
    """The voltage of each node that is outside its limits."""

    def prior_loading(self, members: Ints, link: Ints) -> Floats:
        """Find the highest loading of each link in the base case or with one of its row of members out."""
        return self.job.base_loading[link] + np.maximum(_entries(self.loading, members, link).max(axis=1), 0)

    def prior_voltage_change(self, members: Ints, node: Ints, side: Floats) -> Floats:
        """Find the furthest that one member moves each node's voltage to this side."""
        return np.maximum((_entries(self.vm, members, node) * side[:, None]).max(axis=1), 0)

    def prior_voltage(self, members: Ints, node: Ints, side: Floats) -> Floats:
        """Find each node's furthest voltage to this side, in the base case or with one of its row of members out."""
        moved = side * np.abs(self.job.solver.base.voltage[0])[node] + self.prior_voltage_change(members, node, side)
        outside = _entries(self.outside, members, node)
        return side * np.maximum(moved, np.where(outside > 0, outside * side[:, None], -np.inf).max(axis=1))


def _entries(matrix: sparse.csr_array, rows: Ints, column: Ints) -> Floats:
    found, (at, place) = np.zeros(rows.shape), np.nonzero(rows >= 0)
    if len(at):
        found[at, place] = matrix[rows[at, place], column[at]]
    return found


class SinglesBuilder:
    def __init__(self, job: AcJob) -> None:
        self._job, self._converged = job, np.zeros(len(job.members), dtype=bool)
        self._lost_load = np.zeros(len(job.members))
        self._members: list[Ints] = []
        self._blocks: dict[str, list[sparse.csr_array]] = defaultdict(list)

    def add(self, members: Ints, found: Arrays) -> None:
        job, n_links, n_nodes = self._job, len(self._job.grid.links), len(self._job.grid.nodes)
        self._members.append(members)
        self._converged[members], self._lost_load[members] = found["converged"], found["lost_load"]

        def column(key: str) -> np.ndarray:
            return found.get(key, np.zeros(0, np.int32))

        def keep(name: str, values: np.ndarray, table: str, at: str, width: int) -> None:
            cells = column(f"{table}.case"), column(f"{table}.{at}")
            self._blocks[name].append(sparse.csr_array((values, cells), shape=(len(members), width)))

        keep("flow", column("flow.change").astype(np.complex64), "flow", "at", n_links)
        rise = column("flow.loading") - job.base_loading[column("flow.at")]
        keep("loading", rise.astype(np.float32), "flow", "at", n_links)
        keep("vm", column("vm.change").astype(np.float32), "vm", "at", n_nodes)
        keep(
            "reactive",
            column("reactive.change").astype(np.float32),
            "reactive",
            "at",
            len(job.solver.schedule.regulation.buses),
        )
        keep("outside", column("voltage.vm").astype(float), "voltage", "node", n_nodes)

    def build(self) -> AcSingles:
        order = np.argsort(np.concatenate(self._members))
        matrices = {
            name: sparse.csr_array(sparse.vstack(self._blocks.pop(name), format="csr"))[order]
            for name in list(self._blocks)
        }
        return AcSingles(self._job, self._converged, self._lost_load, **matrices)
