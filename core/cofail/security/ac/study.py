"""The stages of the AC study. It follows the DC screen, and adds its findings to the same ledger."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import Bools, Ints
from cofail.io.native import checksum
from cofail.model.contingency import generator_member, link_member
from cofail.model.words import count
from cofail.powerflow.ac.notes import ac_doubts, ac_notes
from cofail.powerflow.dc.mesh import neighbours_together, runs
from cofail.running.runner import Arrays, Runner
from cofail.security.ac import reach
from cofail.security.ac.collector import AcCollector
from cofail.security.ac.job import AcJob
from cofail.security.ac.pieces import PairSpace, keys_of, piece_size
from cofail.security.ac.singles import AcSingles, SinglesBuilder
from cofail.security.ac.suspects import LEAST_RISE, LEAST_VOLTAGE_CHANGE, Estimator
from cofail.security.assessment import Assessment
from cofail.security.findings import AC, DC, Order, Rows, contingency_numbers, rows_of
from cofail.security.ledger import Ledger
from cofail.security.results import AC_LISTS, AcScreen, AcScreenDetails, Audit, Counts
from cofail.security.rules import Kind
from cofail.security.scope import NOUNS, Gap, gaps_in_closing

AUDITED = 3000
"""Pairs drawn from the rest. If none has a finding, then with 95% confidence fewer than one in 1,000 has."""

_COUNTED = (
    "new_overload",
    "worsened_overload",
    "new_voltage",
    "worsened_voltage",
    "voltage_drop",
    "not_converged",
    "missed_by_dc",
)


class AcStudy:
    def __init__(self, ledger: Ledger, *, q_limits: bool, solve_all: bool) -> None:
        assert ledger.scope.ac
        grid, scope = ledger.names.grid.without_snapshots(), replace(ledger.scope, order=ledger.scope.ac)
        self.grid, self.scope, self._ledger, self._solve_all = grid, scope, ledger, solve_all
        links, units = np.arange(len(grid.links)), range(len(grid.generators) * scope.with_generators)
        if scope.order == Order.LIST:
            entries = sorted(ledger.names.entries, key=lambda entry: len(entry) == 1)
            members = tuple(dict.fromkeys(member for entry in entries for member in entry.members))
            self.sequence = np.arange(len({member for entry in entries if len(entry) > 1 for member in entry.members}))
        else:
            members = (*(link_member(grid, k) for k in links.tolist()), *(generator_member(grid, k) for k in units))
            self.sequence = np.concatenate([neighbours_together(grid, links), np.arange(len(links), len(members))])
        in_dc = ledger.every(DC, "new_overload")
        in_dc = in_dc[in_dc["order"] <= scope.order]
        keys, is_overload = keys_of(in_dc["order"], contingency_numbers(in_dc)), in_dc["kind"] == Kind.NEW_OVERLOAD
        asked = np.unique([keys[is_overload], in_dc["element"][is_overload]], axis=1)
        is_suspect = (in_dc["order"] != Order.PAIRS) | (in_dc["value"] - in_dc["before"] >= LEAST_RISE)
        self._suspected_in_dc, self._suspect_keys = (
            in_dc[is_suspect & (in_dc["order"] == Order.PAIRS)],
            np.unique(keys[is_suspect]),
        )
        self.job = AcJob(grid, q_limits, members, scope.thresholds, asked, scope.order == Order.LIST)
        self.piece_size = piece_size(grid)
        self.collector, self.notes = AcCollector(self.job, ledger), ac_notes(grid, q_limits)
        self._audit: Audit | None = None
        self._skipped: list[Gap] = []
        self._totals = {Order.LIST: len(ledger.names.entries), Order.SINGLES: len(members)}
        if scope.order == Order.PAIRS:
            self._space = PairSpace(grid, self.sequence, whole_only=scope.new_only)
            self._totals[Order.PAIRS] = self._space.count(self._space.in_scope)

    def run(self, runner: Runner) -> Iterator[None]:
        """Solve the contingencies, and pause wherever the result so far is worth showing."""
        is_list, self._runner = self.scope.order == Order.LIST, runner
        job, builder = replace(self.job, records=self.scope.order > Order.SINGLES), SinglesBuilder(self.job)
        pieces = [
            np.column_stack([keys_of(Order.SINGLES, block), block]) for block in runs(self.sequence, self.piece_size)
        ]
        for piece, result in self._solved(
            job, pieces, "The members alone in AC" if is_list else "Single outages in AC"
        ):
            if job.records:
                builder.add(piece[:, 1], result)
            if not is_list:
                self._collect(Order.SINGLES, piece, result, None)
            if not job.records:
                yield
        singles = builder.build() if job.records and pieces else None
        if is_list:
            yield from self._list(singles)
        elif singles:
            yield from self._pairs(singles)

    def _solved(self, job: AcJob, pieces: Sequence[Ints], stage: str) -> Iterator[tuple[Ints, Arrays]]:
        names, asked = [member.name for member in job.members], hashlib.sha256(job.asked.tobytes()).hexdigest()
        identity = (
            f"ac {checksum(self.grid)} {job.q_limits} {job.thresholds} {job.is_list} {job.records} {asked} {names}"
        )
        for k, result in enumerate(self._runner.each(job, pieces, identity, stage)):
            yield pieces[k], result

    def _collect(self, order: Order, piece: Ints, result: Arrays, singles: AcSingles | None) -> Bools:
        keys, members = piece[:, 0], piece[:, 1:]
        if not len(piece):
            return np.zeros(0, dtype=bool)
        cases = rows_of(len(piece), model=AC, order=order, first=keys // len(Order))
        if order == Order.PAIRS:
            cases["first"], cases["second"] = members.T
        return self.collector.add(cases, members, result, singles, np.isin(keys, self._suspect_keys))

    def _list(self, singles: AcSingles | None) -> Iterator[None]:
        entries, number = self._ledger.names.entries, {member: k for k, member in enumerate(self.job.members)}
        pieces = []
        for block in runs(np.argsort([len(entry.links) for entry in entries], kind="stable"), self.piece_size):
            pieces.append(np.full((len(block), 1 + max(len(entries[k]) for k in block)), -1))
            pieces[-1][:, 0] = keys_of(Order.LIST, block)
            for row, k in zip(pieces[-1], block.tolist(), strict=True):
                row[1 : 1 + len(entries[k])] = [number[member] for member in entries[k].members]
        for piece, result in self._solved(self.job, pieces, "Contingencies in AC"):
            self._collect(Order.LIST, piece, result, singles)
            yield
        closing = [entry for entry in entries if entry.closed]
        for entry, solution in zip(closing, self.job.solver.solve_each(closing), strict=True):
            for gap in gaps_in_closing(entry.name, solution.switched_on if solution else {}, AC):
                self._skip(gap)

    def _pairs(self, singles: AcSingles) -> Iterator[None]:
        yield
        if self._solve_all or self._totals[Order.PAIRS] * len(self.grid.nodes) <= reach.EVERY_PAIR:
            yield from self._solve_pairs(self._space.every(), singles)
        else:
            yield from self._selected_pairs(singles)

    def _solve_pairs(self, pieces: Sequence[Ints], singles: AcSingles) -> Iterator[None]:
        for piece, result in self._solved(self.job, pieces, "Pairs in AC"):
            self._collect(Order.PAIRS, piece, result, singles)
            yield

    def _selected_pairs(self, singles: AcSingles) -> Iterator[None]:
        space = self._space
        usable = space.in_scope & singles.converged
        n_usable = space.count(usable)
        if n := self._totals[Order.PAIRS] - n_usable:
            note = (
                f"No AC solution was found for {count(int((space.in_scope & ~usable).sum()), 'single outage')}. "
                f"The {count(n, 'pair')} with such a member were not solved, and must not be taken as safe."
            )
            self._skip(Gap(f"{count(n, 'pair')} in AC", note, Order.PAIRS, n, AC))
        suspects = self._suspects(singles)
        yield from self._solve_pairs(space.chosen(suspects, usable), singles)
        solved, sample = self.collector.solved[Order.PAIRS], space.chosen(self._sample(suspects, usable), usable)
        n_suspected, missed = solved.count, 0
        for piece, result in self._solved(self.job, sample, "A random audit in AC"):
            missed += int(self._collect(Order.PAIRS, piece, result, singles).sum())
        self._audit, n = Audit(solved.count - n_suspected, missed), n_usable - solved.count
        note = (
            f"An estimate chose the {count(n_suspected, 'pair')} to solve, out of {n_usable:,}. "
            f"It looks for overloads that add {LEAST_RISE:.0%} of the rating or more, "
            f"and for voltages that move by {LEAST_VOLTAGE_CHANGE:g} p.u. or more. "
            f"An audit solved {self._audit.sampled:,} of the other pairs, and {missed:,} of those held such a finding. "
            "The estimate is not a proof. To solve every pair, use --ac-all."
        )
        self._skip(Gap(f"{count(n, 'pair')} that it only estimated in AC", note, Order.PAIRS, n, AC))

    def _skip(self, gap: Gap) -> None:
        self._skipped.append(gap)
        self.notes.append(gap.note)

    def _suspects(self, singles: AcSingles) -> Ints:
        estimator, in_dc = Estimator(singles, self.scope.thresholds), self._suspected_in_dc
        parts = [self._space.numbers(in_dc["first"], in_dc["second"])]
        for done, block in enumerate(estimator.blocks, 1):
            for o, partners in estimator.suspects(block):
                parts.append(self._space.numbers(np.array(o), np.flatnonzero(partners)))
            if self._runner.progress:
                self._runner.progress(done / len(estimator.blocks), "Estimating every pair in AC")
        return np.unique(np.concatenate(parts))

    def _sample(self, suspects: Ints, usable: Bools) -> Ints:
        """Draw pairs that are not suspects, with a fixed seed."""
        n = self._space.size
        drawn = np.random.default_rng(0).choice(n, min(n, 20 * AUDITED), replace=False)
        drawn = drawn[~np.isin(drawn, suspects) & self._space.covers(self._space.pairs(drawn), usable)]
        return np.sort(drawn[:AUDITED])

    def gaps(self) -> list[Gap]:
        """List what was not solved in AC, or not yet, and what the AC model leaves out."""
        gaps = list(self._skipped)
        for order in self.scope.orders[1:]:
            n_skipped = sum(gap.n_contingencies for gap in self._skipped if gap.order == order)
            if n := self._totals[order] - self.collector.solved[order].count - n_skipped:
                what = count(n, NOUNS[order])
                note = f"The AC study is not finished: it has not yet solved {what}."
                gaps.append(Gap(f"{what} that it is still solving in AC", note, order, n, AC, leads=True))
        doubts, omitted = ac_doubts(self.grid, self.job.q_limits), self.grid.network.ac_notes
        unlike = "the grid with every limit of the file in force, because a limit had to be lifted"
        if worst := self.job.solver.base_case.disagreement:
            distance = abs(worst.solved - worst.stored)
            unlike = f"why its base case lies up to {distance:.3f} p.u. from the voltages in the file"
        for note in doubts:
            if note in omitted:
                gaps.append(Gap("the effect of some equipment that the AC model leaves out", note, model=AC))
            else:
                gaps.append(Gap(unlike, note, model=AC, leads=True))
        return gaps

    def result(self, assessment: Assessment, order: Order | None = None) -> AcScreen:
        ledger, names, is_main = self._ledger, assessment.findings, order is None
        order = ledger.scope.order if order is None else order
        unconfirmed: Rows = self.collector.unconfirmed(order)
        counts = Counts(solved=self.collector.solved[order].count)
        counts |= {key: ledger.count(AC, order, key) for key in (*_COUNTED, "lost_load")}
        counts["dc_only"] = len(np.unique(contingency_numbers(unconfirmed)))
        return AcScreen(
            counts=counts,
            **{key: tuple(names.holding(ledger.ranking(AC, order, selection))) for key, selection in AC_LISTS.items()},
            dc_only=tuple(names.holding(unconfirmed[: self.scope.top])),
            audit=self._audit if is_main else None,
            singles=self.result(assessment, Order.SINGLES) if order == Order.PAIRS else None,
            notes=tuple(self.notes) if is_main else (),
            _details=AcScreenDetails(assessment, order, names.holding(unconfirmed)),
        )
