"""The stages of the AC study."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from cofail.arrays import Bools, Ints
from cofail.errors import CofailError
from cofail.io.lists import Entry, bound
from cofail.io.native import checksum
from cofail.model.contingency import Contingency, generator_member, link_member
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.words import count
from cofail.powerflow.ac.notes import ac_notes
from cofail.powerflow.ac.solver import ac_solver
from cofail.powerflow.dc.mesh import neighbours_together, runs
from cofail.running.runner import Arrays, Runner
from cofail.security.ac.findings import AcFindings, Partial
from cofail.security.ac.job import COMPARE, RECORD, AcJob
from cofail.security.ac.singles import AcSingles, SinglesBuilder
from cofail.security.ac.suspects import LEAST_RISE, LEAST_VOLTAGE_CHANGE, Estimator
from cofail.security.dc.lists import resolve
from cofail.security.dc.tally import loadings, outage_numbers
from cofail.security.dc.targets import Hits
from cofail.security.results import AcScreen, Audit
from cofail.security.scope import Scope
from cofail.topology.structure import topology

QUICK = 1e7
"""Up to this many pairs times nodes, every pair is solved. It takes about ten seconds."""

AUDITED = 3000
"""Pairs drawn from the rest. If none has a finding, then with 95% confidence fewer than one in 1,000 has."""

_SECONDS_BETWEEN_PARTIALS = 2.0


class _PairPieces(Sequence[Any]):
    """Pairs by their numbers, cut into pieces. The numbers count pairs of positions in `order`."""

    def __init__(self, study: "AcStudy", numbers: Ints | range, usable: Bools) -> None:
        self._study, self._numbers, self._usable = study, numbers, usable

    def __len__(self) -> int:
        return math.ceil(len(self._numbers) / self._study.piece_size)

    def __getitem__(self, k: Any) -> Any:
        if k >= len(self):
            raise IndexError(k)
        study = self._study
        numbers = np.asarray(self._numbers[k * study.piece_size : (k + 1) * study.piece_size])
        pairs = study.pairs_of(numbers)
        kept = study.covers(pairs, self._usable)
        return np.column_stack([COMPARE * study.is_flagged(numbers[kept]), pairs[:, kept].T])


class AcStudy:
    """Making it solves the base case, so that a grid with no AC model is refused before any other work."""

    def __init__(
        self, grid: Grid, scope: Scope, entries: Sequence[Entry] | None, *, q_limits: bool, solve_all: bool
    ) -> None:
        grid = grid.without_snapshots()
        ac_solver(grid, q_limits)
        self.grid, self.scope, self.solve_all, self.is_list = grid, scope, solve_all, entries is not None
        self.groups: list[Contingency] = []
        for entry in bound(grid, entries or ()):
            with suppress(CofailError):  # the DC screen reports it
                self.groups.append(resolve(grid, entry))
        links, units = np.arange(len(grid.links)), range(len(grid.generators) * scope.with_generators)
        if self.is_list:
            members = tuple(
                dict.fromkeys(member for group in self.groups if len(group) > 1 for member in group.members)
            )
            self._n_singles = len(members)
            members = tuple(dict.fromkeys([*members, *(member for group in self.groups for member in group.members)]))
            self.order = np.arange(len(members))
        else:
            members = (*(link_member(grid, k) for k in links.tolist()), *(generator_member(grid, k) for k in units))
            self.order = np.concatenate([neighbours_together(grid, links), np.arange(len(links), len(members))])
        self._place = np.argsort(self.order)
        least = scope.thresholds.min_loading
        self.job = AcJob(grid, q_limits, members, least * (1 - 1e-9) if least < 1 else OVERLOADED)
        self.piece_size = int(np.clip(2_000_000 // len(grid.nodes), 256, 2048))
        self._flagged_alone = np.zeros(len(self.groups) if self.is_list else len(members), dtype=bool)
        self._flagged_parts, self._flagged = [np.empty(0, np.int64)], np.empty(0, np.int64)
        self._notes = ac_notes(grid, q_limits)
        self._last_told = 0.0

    def note_dc(self, found: Hits) -> None:
        """Remember the DC screen's new overloads, so that AC confirms or refutes them."""
        alone = found["second"] < 0
        self._flagged_alone[found["first"][alone]] = True
        pairs = found[
            ~alone & (loadings(self.grid, found) - found["before"] / self.grid.limits[found["link"]] >= LEAST_RISE)
        ]
        if len(pairs):
            self._flagged_parts.append(np.unique(self._numbers(pairs["first"], pairs["second"])))

    def _numbers(self, a: Ints, b: Ints) -> Ints:
        return outage_numbers(np.minimum(self._place[a], self._place[b]), np.maximum(self._place[a], self._place[b]))

    def pairs_of(self, numbers: Ints) -> Ints:
        high = ((1 + np.sqrt(1 + 8 * numbers.astype(float))) / 2).astype(np.int64)
        return np.sort(self.order[np.array([numbers - high * (high - 1) // 2, high], dtype=np.intp)], axis=0)

    def is_flagged(self, numbers: Ints) -> Bools:
        return np.searchsorted(self._flagged, numbers, "right") > np.searchsorted(self._flagged, numbers)

    def covers(self, pairs: Ints, usable: Bools) -> Bools:
        kept, label = usable[pairs[0]] & usable[pairs[1]], topology(self.grid).label
        if self.scope.new_only:
            kept &= (pairs[1] >= len(label)) | (label.take(pairs[0], mode="clip") != label.take(pairs[1], mode="clip"))
        return kept

    def run(self, runner: Runner, tell: Partial | None = None) -> AcScreen:
        self._runner, self._tell = runner, tell
        names = [member.name for member in self.job.members] if self.is_list else len(self.job.members)
        self._identity = f"ac {checksum(self.grid)} {self.job.q_limits} {self.job.least_loading} {names}"
        if self.is_list:
            return self._list()
        found, singles = self._singles()
        if singles is None:
            return found.result(None, None, self._notes, True)
        return self._pairs(found.result(None, None, (), True), singles)

    def _solved(
        self, pieces: Sequence[Ints], stage: str, span: tuple[float, float] = (0, 1)
    ) -> Iterator[tuple[Ints, Arrays]]:
        """Give the members of each piece, and its result."""
        for k, found in enumerate(self._runner.each(self.job, pieces, self._identity, stage, span)):
            yield pieces[k][:, 1:], found

    def _publish(self, found: AcFindings, singles: AcScreen | None) -> None:
        if self._tell and time.monotonic() - self._last_told > _SECONDS_BETWEEN_PARTIALS:
            self._tell(found.result(None, singles, self._notes, False))
            self._last_told = time.monotonic()

    def _singles(self) -> tuple[AcFindings, AcSingles | None]:
        for_pairs, order = self.scope.order > 1, self.order
        found, builder = AcFindings(self.job, self.scope, "singles", len(order)), SinglesBuilder(self.job)
        pieces = [
            np.column_stack([RECORD * for_pairs + COMPARE * self._flagged_alone[some], some])
            for some in runs(order, self.piece_size)
        ]
        for members, result in self._solved(pieces, "Single outages in AC"):
            found.add(np.column_stack([members, np.full(len(members), -1)]), members, result, None)
            if for_pairs:
                builder.add(members[:, 0], result)
            else:
                self._publish(found, None)
        return found, builder.build() if for_pairs and len(order) else None

    def _list(self) -> AcScreen:
        builder, n = SinglesBuilder(self.job), len(self.groups)
        pieces = [
            np.column_stack([np.full(len(some), RECORD), some])
            for some in runs(self.order[: self._n_singles], self.piece_size)
        ]
        for members, result in self._solved(pieces, "The members alone in AC"):
            builder.add(members[:, 0], result)
        found, known = AcFindings(self.job, self.scope, "list", n, self.groups), builder.build() if pieces else None
        number = {member: k for k, member in enumerate(self.job.members)}
        blocks, pieces = (
            runs(np.argsort([len(group.links) for group in self.groups], kind="stable"), self.piece_size),
            [],
        )
        for block in blocks:
            pieces.append(np.full((len(block), 1 + max(len(self.groups[k]) for k in block)), -1))
            for row, k in zip(pieces[-1], block.tolist(), strict=True):
                row[: 1 + len(self.groups[k])] = (
                    COMPARE * self._flagged_alone[k],
                    *map(number.get, self.groups[k].members),
                )
        for block, (members, result) in zip(blocks, self._solved(pieces, "Contingencies in AC"), strict=True):
            found.add(np.column_stack([block, np.full(len(block), -1)]), members, result, known)
            self._publish(found, None)
        return found.result(None, None, self._notes, True)

    def _pairs(self, alone: AcScreen, singles: AcSingles) -> AcScreen:
        n, graph = len(self.order), topology(self.grid)
        self._flagged = np.unique(np.concatenate(self._flagged_parts))
        in_scope = np.ones(n, dtype=bool)
        in_scope[: len(graph.bridge)] = ~(graph.bridge & self.scope.new_only)
        usable = in_scope & (singles.converged | self.solve_all)
        total, n_usable = self._count(in_scope), self._count(usable)
        if total > n_usable:
            self._notes.append(
                f"No AC solution was found for {count(int((in_scope & ~usable).sum()), 'single outage')}. "
                f"The {count(total - n_usable, 'pair')} with such a member were not solved, "
                "and must not be taken as safe."
            )
        found = AcFindings(self.job, self.scope, "pairs", total)
        self._publish(found, alone)
        is_whole = self.solve_all or n_usable * (len(self.grid.nodes) + 60) <= QUICK
        numbers = range(math.comb(n, 2)) if is_whole else self._suspects(singles)
        for members, result in self._solved(_PairPieces(self, numbers, usable), "Pairs in AC"):
            found.add(members, members, result, singles)
            self._publish(found, alone)
        if isinstance(numbers, range):
            return found.result(None, alone, self._notes, True)

        suspected, missed = found.counts.solved, 0
        for members, result in self._solved(
            _PairPieces(self, self._sample(numbers, usable), usable), "A random audit in AC"
        ):
            missed += int(found.add(members, members, result, singles).sum())
        self._notes.append(
            f"An estimate chose the {count(suspected, 'pair')} to solve, out of {n_usable:,}. "
            f"It looks for overloads that add {LEAST_RISE:.0%} of the rating or more, "
            f"and for voltages that move by {LEAST_VOLTAGE_CHANGE:g} p.u. or more. "
            "The estimate is not a proof. To solve every pair, use --ac-all."
        )
        return found.result(Audit(found.counts.solved - suspected, missed), alone, self._notes, True)

    def _count(self, members: Bools) -> int:
        label = topology(self.grid).label
        sizes = (
            np.unique(label[members[: len(label)]], return_counts=True)[1] if self.scope.new_only else np.zeros(0, int)
        )
        return math.comb(int(members.sum()), 2) - int((sizes * (sizes - 1) // 2).sum())

    def _suspects(self, singles: AcSingles) -> Ints:
        estimator, parts = Estimator(singles, self.scope.thresholds), [self._flagged]
        for done, block in enumerate(estimator.blocks, 1):
            for o, partners in estimator.suspects(block):
                parts.append(self._numbers(np.array(o), np.flatnonzero(partners)))
            if self._runner.progress:
                self._runner.progress(done / len(estimator.blocks), "Estimating every pair in AC")
        return np.unique(np.concatenate(parts))

    def _sample(self, suspects: Ints, usable: Bools) -> Ints:
        """Draw pairs that are not suspects, with a fixed seed."""
        n = math.comb(len(self.order), 2)
        drawn = np.random.default_rng(0).choice(n, min(n, 20 * AUDITED), replace=False)
        drawn = drawn[~np.isin(drawn, suspects) & self.covers(self.pairs_of(drawn), usable)]
        return np.sort(drawn[:AUDITED])
