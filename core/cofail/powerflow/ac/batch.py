"""Solve many outages side by side, with no new factorisation.

Each case iterates with the base Jacobian, corrected at low rank for whatever differs: the failed links, the
reference of each new island, and the regulators that reach or leave a reactive limit. A correction is an extra
right-hand side w in one equation, together with one condition on the step that fixes w. Anderson's method makes up
for the rest of the change in the Jacobian. A case that finishes hands its place in the batch to the next.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse

from cofail.arrays import Bools, Complexes, Floats, Ints
from cofail.powerflow.ac.controls.loads import DependentLoads
from cofail.powerflow.ac.controls.regulation import AT_SETPOINT, Reading, Regulations
from cofail.powerflow.ac.linearised import InverseColumns, Linearised, Singles
from cofail.powerflow.ac.solutions import AcCase

_MOST_STEPS = 30
_MEMORY = 4
"""How many earlier steps Anderson's method combines."""

_SWITCHING_ROUNDS = 5
_LOOK_AHEAD = 32
_CELLS = 130_000
"""Buses times cases in a batch: what the processor's cache holds."""


@dataclass(frozen=True, eq=False)
class Finished:
    """The cases that ended in one step."""

    numbers: Ints
    cases: list[AcCase]
    converged: Bools
    voltage: Complexes
    """A row for each case that has converged."""


class CaseBatch:
    """`case_of` makes a case when its turn comes, or gives None for one that a batch cannot solve."""

    def __init__(
        self,
        base: Linearised,
        inverse: InverseColumns,
        links: Sequence[tuple[int, ...]],
        case_of: Callable[[int], AcCase | None],
        tolerance: float,
    ) -> None:
        self.base, self.inverse, self.tolerance = base, inverse, tolerance
        self.n, ports = base.circuit.n, base.regulating
        self.all_links, self.n_links = links, max(1, *map(len, links))
        self.n_fixed = 6 * self.n_links
        """The most corrections that a case has from start to end: four for each link, and two for each island."""
        self._waiting = ((k, case) for k in range(len(links)) if (case := case_of(k)) is not None)
        first = list(islice(self._waiting, int(np.clip(_CELLS // self.n // 16 * 16, 32, 512))))
        width = len(first)
        self.cases: list[AcCase] = [case for _, case in first]
        self.prepared = 0
        # The sparse products want a column for each case. Everything else has a row for each case.
        self.voltage, self.power = np.empty((2, self.n, width), dtype=complex)
        self.case, self.steps = np.zeros((2, width), dtype=np.intp)
        self.links = np.zeros((width, self.n_links), dtype=np.intp)
        self.is_link = np.zeros((width, self.n_links), dtype=bool)
        self.state = np.zeros((width, len(ports)), dtype=np.int8)
        self.regulations = Regulations(base.schedule.regulation, width)
        self.load_parts = np.zeros((width, *base.schedule.loads.parts.shape), dtype=complex)
        self.frozen = np.zeros((width, len(ports)), dtype=bool)
        self.equation = np.zeros((width, self.n_fixed), dtype=np.intp)
        self.unknown = np.zeros((width, self.n_fixed, 4), dtype=np.intp)
        self.weight = np.zeros((width, self.n_fixed, 4))
        self.own = np.zeros((width, self.n_fixed))
        self.plain_step, self.step = np.zeros((2, width, 2 * self.n), dtype=np.float32)
        self.step_changes, self.corrections = np.zeros((2, width, _MEMORY, 2 * self.n), dtype=np.float32)
        self.gram = np.zeros((width, _MEMORY, _MEMORY))
        self.remembered = np.zeros(width, dtype=np.intp)
        self.ignored: list[Ints] = [np.empty(0, np.intp)] * width
        """For each case, the equations that need not hold: those of dead buses, and P at a new reference."""
        self.turn = 0
        self._fill(np.arange(width), first)

    def run(self) -> Iterator[Finished]:
        with np.errstate(all="ignore"):
            while len(self.case):
                mismatch, reading, error = self._mismatch()
                converged = error < self.tolerance
                done = np.flatnonzero(converged | (self.steps >= _MOST_STEPS) | ~(error < 1e4))
                if len(done):
                    converged[done] &= self._is_credible(done)
                    good = done[converged[done]]
                    cases = [self.cases[slot] for slot in done.tolist()]
                    yield Finished(self.case[done], cases, converged[done], self.voltage.T[good])
                    following = list(islice(self._waiting, len(done)))
                    fresh, idle = np.split(done, [len(following)])
                    if len(fresh):
                        self._fill(fresh, following)
                        mismatch[:, fresh], started, _ = self._mismatch(fresh)
                        reading.set_rows(fresh, started)
                    if len(idle):
                        kept = self._keep(np.delete(np.arange(len(self.case)), idle))
                        mismatch, reading = mismatch.take(kept, axis=1), reading.rows(kept)
                if len(self.case):
                    self._move(self._accelerated(self._corrected(mismatch, reading)))

    def _is_credible(self, slots: Ints) -> Bools:
        """Steps that leave an island with no voltage held may have run on to the lower half of its PV curve."""
        holding = (self.state[slots] == AT_SETPOINT) & ~self.frozen[slots]
        credible, feeding = holding.any(axis=1), self.base.circuit.node[self.base.regulating]
        for row, slot in enumerate(slots.tolist()):
            if (case := self.cases[slot]).anchors or len(self.base.references) > 1:
                island = case.schedule.nodes.island[feeding]
                credible[row] = np.bincount(island, holding[row])[island[~self.frozen[slot]]].all()
        return credible

    def _fill(self, slots: Ints, cases: list[tuple[int, AcCase]]) -> None:
        """Start these cases in these places, from the base case's solution."""
        base = self.base
        self.case[slots], self.steps[slots], self.remembered[slots] = [k for k, _ in cases], 0, -1
        if cases and (needed := cases[-1][0] + 1) > self.prepared:  # one solve for many columns is far cheaper
            self.prepared = needed + _LOOK_AHEAD
            coming = [link for links in self.all_links[cases[0][0] : self.prepared] for link in links]
            self.inverse.rows_of(base.link_unknowns[coming].ravel())
        self.voltage[:, slots], self.power[:, slots] = base.voltage[:, None], base.schedule.power[:, None]
        self.state[slots], self.frozen[slots] = base.state, False
        self.regulations.set(slots, base.schedule.regulation)
        self.load_parts[slots] = base.schedule.loads.parts
        self.is_link[slots], self.own[slots], self.weight[slots] = False, 1, 0
        for slot, (_, case) in zip(slots.tolist(), cases, strict=True):
            self.cases[slot] = case
            self.links[slot, : len(case.links)], self.is_link[slot, : len(case.links)] = case.links, True
            self.ignored[slot] = self.case[:0]
            if case.schedule is not base.schedule:
                self._reschedule(slot, case)
        links, rows = self.links[slots], slice(4 * self.n_links)
        unknown = base.link_unknowns[links]
        self.equation[slots, rows] = unknown.reshape(len(slots), rows.stop)
        self.unknown[slots, rows] = unknown.repeat(4, axis=1)
        weight = -base.link_blocks[links] * self.is_link[slots, :, None, None]
        self.weight[slots, rows] = weight.reshape(len(slots), rows.stop, 4)

    def _reschedule(self, slot: int, case: AcCase) -> None:
        base, schedule, ports, n = self.base, case.schedule, self.base.regulating, self.n
        self.power[:, slot], self.load_parts[slot] = schedule.power, schedule.loads.parts
        self.regulations.set(slot, schedule.regulation)
        self.frozen[slot] = dead = schedule.dead[ports]
        self.state[slot] = np.where(dead, base.state, schedule.regulation.possible(base.state))
        dead_buses = np.flatnonzero(schedule.dead)
        self.ignored[slot] = np.concatenate([dead_buses, n + dead_buses, np.array(case.anchors, dtype=np.intp)])
        pinned = list(case.anchors)
        for bus in case.anchors:
            if schedule.dead[bus] and bus not in schedule.regulation.held[base.state == AT_SETPOINT]:
                pinned.append(n + bus)
        rows = slice(4 * self.n_links, 4 * self.n_links + len(pinned))
        self.equation[slot, rows] = self.unknown[slot, rows, 0] = pinned
        self.own[slot, rows], self.weight[slot, rows, 0] = 0, 1

    def _keep(self, kept: Ints) -> Ints:
        self.voltage, self.power = self.voltage.take(kept, axis=1), self.power.take(kept, axis=1)
        self.ignored, self.cases = [self.ignored[k] for k in kept.tolist()], [self.cases[k] for k in kept.tolist()]
        self.regulations.keep(kept)
        for name in _BY_CASE:
            setattr(self, name, getattr(self, name)[kept])
        return kept

    def _mismatch(self, fresh: Ints | None = None) -> tuple[Singles, Reading, Floats]:
        """Compute the right-hand sides, where the regulators stand, and the errors.

        `fresh` are cases that have just started. Their currents are the base case's, which saves the product.
        """
        base, circuit, n, ports = self.base, self.base.circuit, self.n, self.base.regulating
        slots = np.arange(len(self.case)) if fresh is None else fresh
        if fresh is None:
            voltage = self.voltage
            gap = base.admittance @ voltage
            np.conjugate(gap, out=gap)
            gap *= voltage
            np.subtract(self.power, gap, out=gap)
        else:
            voltage = np.broadcast_to(base.voltage[:, None], (n, len(slots)))
            gap = self.power[:, slots] - base.power[:, None]
        each = np.arange(len(slots))
        for links, is_link in zip(self.links[slots].T, self.is_link[slots].T, strict=True):
            start, end = circuit.start[links], circuit.end[links]
            near, far, (own, across, back, other) = voltage[start, each], voltage[end, each], circuit.terms[:, links]
            gap[start, each] += near * (own * near + across * far).conj() * is_link
            gap[end, each] += far * (back * near + other * far).conj() * is_link

        if len(buses := base.schedule.loads.buses):
            gap[buses] -= DependentLoads(buses, self.load_parts[slots]).extra(np.abs(voltage[buses].T)).T
        if len(base.schedule.droops.links):
            base.schedule.droops.draw(gap.T, voltage.T)
        if base.schedule.spread is not None:
            self._spread(gap.real.T, slots)
        regulation = self.regulations.rows(slice(None) if fresh is None else fresh)
        reading, state, frozen = regulation.read(gap.imag.T, voltage.T), self.state[slots], self.frozen[slots]
        control = np.where(frozen, 0, reading.error(state))
        mismatch = np.empty((base.size, len(slots)), dtype=np.float32)
        mismatch[:n], mismatch[n : 2 * n], mismatch[2 * n :] = gap.real, gap.imag, control.T
        mismatch[base.references], mismatch[n + ports] = 0, 0
        if len(buses := regulation.pools.buses):
            mismatch[n + buses] = gap.imag[buses] + regulation.divide(reading.reactive, voltage.T)[0].T
        for column, slot in enumerate(slots.tolist()):
            if len(self.ignored[slot]):
                mismatch[self.ignored[slot], column] = 0
        error = _column_maxima(np.abs(mismatch)) if fresh is None else np.full(len(slots), np.inf)
        if len(small := np.flatnonzero(error < self.tolerance)):
            moved = reading.rows(small).next_state(state[small], self.tolerance)
            error[small[((moved != state[small]) & ~frozen[small]).any(axis=1)]] += self.tolerance
        mismatch[2 * n :] *= ~self._switched(slots).T
        return mismatch, reading, error

    def _spread(self, surplus: Floats, slots: Ints) -> None:
        """Add what the generators give to cover each case's losses. The Jacobian lacks this, and need not have it."""
        spreads, usual = [self.cases[slot].schedule.spread for slot in slots.tolist()], self.base.schedule.spread
        assert usual is not None
        added = usual.added(-usual.total(surplus))
        for row, spread in enumerate(spreads):
            if spread is not usual:
                added[row] = 0 if spread is None else spread.added(-spread.total(surplus[row]))
        surplus += added

    def _switched(self, slots: Ints | slice) -> Bools:
        """Mark the regulators whose control equation is not that of the base case."""
        base = self.base
        return (self.state[slots] != base.state) | (self.regulations.held[slots] != base.schedule.regulation.held)

    def _corrected(self, mismatch: Singles, readings: Reading) -> Singles:
        """Find each case's step, switching its regulators until the step keeps them all within their limits."""
        base, width = self.base, len(self.case)
        step = np.ascontiguousarray(base.solve(mismatch).T)
        listed, before = self._switched(slice(None)), self.state.copy()
        slots, found = np.arange(width), step.copy()
        for round_ in range(_SWITCHING_ROUNDS):
            reading, state = readings.rows(slots) if round_ else readings, self.state[slots]
            self._correct(step, found, slots, listed[slots], reading.error(state))
            if round_ + 1 == _SWITCHING_ROUNDS:
                break
            magnitude = reading.magnitude * (1 + found[slots[:, None], self.n + self.regulations.held[slots]])
            expected = replace(reading, reactive=reading.reactive + found[slots, 2 * self.n :], magnitude=magnitude)
            moved = expected.next_state(state, self.tolerance / 2)
            changes = (moved != state) & ~self.frozen[slots]
            if round_ >= 2:  # releasing and limiting at once can cycle
                limiting = changes & (state == AT_SETPOINT)
                changes = np.where(limiting.any(axis=1, keepdims=True), limiting, changes)
            self.state[slots] = np.where(changes, moved, state)
            listed[slots] |= changes
            if not len(slots := slots[changes.any(axis=1)]):
                break
        self.remembered[(self.state != before).any(axis=1)] = -1
        return found[:, : 2 * self.n]

    def _correct(self, step: Singles, found: Singles, slots: Ints, listed: Bools, control: Floats) -> None:
        """Write into `found` the steps of these cases, corrected for their outages and for the `listed` buses."""
        n, counts = self.n, listed.sum(axis=1)
        fixed = self.n_fixed if (self.own[slots] == 0).any() else 4 * self.n_links
        # Cases with about as many listed buses form a group, and are padded to one size.
        sizes = np.where(counts > 0, 2 ** np.ceil(np.log2(np.maximum(counts, 4))), 0).astype(np.intp)
        for size in np.unique(sizes).tolist():
            members = np.flatnonzero(sizes == size)
            some = slots[members]
            used = np.arange(size) < counts[members, None]
            ports = np.zeros((len(members), size), dtype=np.intp)
            ports[used] = np.nonzero(listed[members])[1]
            holding = self.state[some[:, None], ports] == AT_SETPOINT
            watched = np.where(holding, n + self.regulations.held[some[:, None], ports], 2 * n + ports)
            equations = np.hstack([self.equation[some, :fixed], 2 * n + ports])
            active = np.hstack([(self.weight[some, :fixed] != 0).any(axis=2), used])
            rows = np.zeros(equations.shape, dtype=np.intp)
            rows[active] = self.inverse.rows_of(equations[active])
            values, unknown, weight = self.inverse.values, self.unknown[some, :fixed], self.weight[some, :fixed]

            flat, starts = values.ravel(), rows * values.shape[1]
            matrix = np.empty((len(some), fixed + size, fixed + size))
            matrix[:, :fixed] = np.einsum("cim,cimj->cij", weight, flat[unknown[..., None] + starts[:, None, None]])
            matrix[:, fixed:] = flat[watched[..., None] + starts[:, None]]
            matrix = np.where(active[:, None] & active[..., None], matrix, 0)
            diagonal = np.arange(fixed + size)
            matrix[:, diagonal, diagonal] += np.hstack([self.own[some, :fixed], ~used])
            wanted = np.hstack(
                [
                    -(weight * step[some[:, None, None], unknown]).sum(axis=2),
                    control[members[:, None], ports] - step[some[:, None], watched],
                ]
            )
            extra = _solved(matrix, np.where(active, wanted, 0))
            pointers = np.concatenate([[0], np.cumsum(active.sum(axis=1))])
            mix = sparse.csr_array(
                (extra[active].astype(np.float32), rows[active], pointers), shape=(len(some), len(values))
            )
            found[some] = step[some] + mix @ values

    def _accelerated(self, plain: Singles) -> Singles:
        """Anderson's method: mix this step with the last few, so that the next one is as short as can be."""
        place, self.turn = self.turn % _MEMORY, self.turn + 1
        self.remembered += 1
        change = np.subtract(plain, self.plain_step, out=self.step_changes[:, place])
        np.add(change, self.step, out=self.corrections[:, place])
        self.gram[:, place] = self.gram[:, :, place] = np.vecdot(self.step_changes, change[:, None])
        known = (place - np.arange(_MEMORY)) % _MEMORY < self.remembered[:, None]
        gram = np.where(known[:, None] & known[..., None], self.gram, 0)
        diagonal = np.arange(_MEMORY)
        gram[:, diagonal, diagonal] = np.where(known, gram[:, diagonal, diagonal] * (1 + 1e-5) + 1e-36, 1)
        mix = _solved(gram, np.where(known, np.vecdot(self.step_changes, plain[:, None]), 0)).astype(np.float32)
        self.plain_step[...] = plain
        np.subtract(plain, (mix[:, None] @ self.corrections)[:, 0], out=self.step)
        largest = np.abs(self.step[:, self.n :]).max(axis=1)
        for slot in np.flatnonzero(~(largest < 0.3)).tolist():
            self.step[slot] *= 0.3 / largest[slot]
            if not np.isfinite(self.step[slot]).all():
                self.steps[slot], self.step[slot], self.plain_step[slot] = _MOST_STEPS, 0, 0
                self.step_changes[slot] = self.corrections[slot] = 0
        return self.step

    def _move(self, step: Singles) -> None:
        """Multiply each voltage by exp(change in ln|V| + i × change in θ), in a form that keeps small steps exact."""
        angle, size = np.ascontiguousarray(step.T).reshape(2, self.n, -1)
        change = np.empty(angle.shape, dtype=complex)
        half = np.sin(0.5 * angle)
        size += 0.5 * size * size
        grown = 1 + size
        change.real, change.imag = size - 2 * grown * half * half, grown * np.sin(angle)
        change *= self.voltage
        self.voltage += change
        self.steps += 1


_BY_CASE = (
    *("case", "steps", "links", "is_link", "state", "load_parts", "frozen", "equation", "unknown", "weight", "own"),
    *("plain_step", "step", "step_changes", "corrections", "gram", "remembered"),
)


def _column_maxima(values: Singles) -> Floats:
    """NumPy reduces short rows slowly, so fold 64 rows into one first."""
    whole = len(values) // 64 * 64
    folded = values[:whole].reshape(-1, 64 * values.shape[1]).max(axis=0, initial=0).reshape(64, -1)
    return np.vstack([folded, values[whole:]]).max(axis=0).astype(float)


def _solved(matrices: Floats, vectors: Floats) -> Floats:
    """Solve a stack of small systems. One that is singular gives NaN, and does not stop the others."""
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None])[..., 0], dtype=float)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(vectors.shape, np.nan)
        return np.concatenate([_solved(matrices[k : k + 1], vectors[k : k + 1]) for k in range(len(matrices))])
