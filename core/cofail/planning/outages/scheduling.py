"""Move requests so that few snapshots are insecure, and so that they move little.

The requests of each insecure stretch are taken out and put back one by one, each at its best place, in several orders.
Then each request that has moved is brought back as far as it can go. Every place is judged by the exact test on all
that is out. Only where the requests have few places is every combination tried.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, permutations, product

import numpy as np

from cofail.planning.outages.job import harm, shared
from cofail.planning.outages.judge import Judge
from cofail.planning.outages.requests import Calendar, Work
from cofail.running.progress import Progress

_EVERY_ORDER_UP_TO = 4
_ORDERS, _EVERY_PLACE_UP_TO = 12, 500
_ROUNDS = 8

Schedule = dict[int, Work]


class Scheduler:
    def __init__(self, judge: Judge, calendar: Calendar, works: Sequence[Work]) -> None:
        self._judge, self._works, self._starts = judge, works, [calendar.starts(work) for work in works]

    def run(self, progress: Progress | None) -> list[Work]:
        schedule = {k: self._nearest_allowed(k) for k in range(len(self._works))}
        for done in range(_ROUNDS):
            before, groups = schedule, self._groups(schedule)
            for number, group in enumerate(groups):
                if progress:
                    progress(1 - 0.5**done * (1 - number / len(groups) / 2), "Rescheduling")
                if any(harm(self._judge, [*schedule.values()], schedule[k].hours).any() for k in group):
                    schedule = self._best(schedule, self._for_group(schedule, group))
            for k in [k for k, work in schedule.items() if work != self._works[k]]:
                partners = [j for j, work in schedule.items() if j != k and shared(work.hours, self._works[k].hours)]
                orders = [(k,), *((k, j) for j in partners)]
                schedule = self._best(schedule, [self._put_back(schedule, order) for order in orders])
            if schedule == before:
                break
        return [schedule[k] for k in range(len(self._works))]

    def _nearest_allowed(self, k: int) -> Work:
        starts, work = self._starts[k], self._works[k]
        if not len(starts):  # no whole day fits its bounds
            low, high = work.earliest or 0, self._judge.n_snapshots - 1 if work.latest is None else work.latest
            self._starts[k] = starts = np.arange(low, high - len(work.hours) + 2)
        return work.from_(int(starts[np.abs(starts - work.first).argmin()]))

    def _groups(self, schedule: Schedule) -> list[tuple[int, ...]]:
        """List the requests that are in force in each insecure stretch, and then all of these if they are few."""
        hours = range(min(w.first for w in schedule.values()), max(w.last for w in schedule.values()) + 1)
        bad = np.flatnonzero(harm(self._judge, [*schedule.values()], hours)) + hours.start
        each = (tuple(k for k, work in schedule.items() if t in work.hours) for t in bad.tolist())
        groups = list(dict.fromkeys(each))
        every = tuple(sorted({k for group in groups for k in group}))
        return [*groups, every] if len(groups) > 1 and len(every) <= _EVERY_ORDER_UP_TO else groups

    def _orders(self, group: tuple[int, ...]) -> Iterator[Sequence[int]]:
        yield from ((k,) for k in group)
        if len(group) <= _EVERY_ORDER_UP_TO:
            yield from permutations(group)
        else:
            yield sorted(group, key=lambda k: (len(self._starts[k]), -len(self._works[k].hours)))
            rng = np.random.default_rng(group)
            yield from (rng.permutation(group).tolist() for _ in range(_ORDERS))

    def _put_back(self, schedule: Schedule, order: Sequence[int]) -> Schedule:
        tried = {k: work for k, work in schedule.items() if k not in order}
        for k in order:
            tried[k] = self._placed(k, [*tried.values()])
        return tried

    def _for_group(self, schedule: Schedule, group: tuple[int, ...]) -> Iterator[Schedule]:
        if math.prod(len(self._starts[k]) for k in group) > _EVERY_PLACE_UP_TO:
            return (self._put_back(schedule, order) for order in self._orders(group))
        places = ([(k, self._works[k].from_(first)) for first in self._starts[k].tolist()] for k in group)
        return (schedule | dict(chosen) for chosen in product(*places))

    def _best(self, schedule: Schedule, others: Iterable[Schedule]) -> Schedule:
        return min(chain([schedule], others), key=lambda other: self._change(schedule, other))

    def _change(self, old: Schedule, new: Schedule) -> tuple[int, int]:
        """Give the change in the harm of all snapshots, and in the sum of all moves."""
        moved = [k for k in old if old[k].first != new[k].first]
        periods = {each[k].hours for each in (old, new) for k in moved}

        def cost(schedule: Schedule) -> np.ndarray:
            works = [*schedule.values()]
            weights = {
                t: weight
                for hours in periods
                for t, weight in zip(hours, harm(self._judge, works, hours).tolist(), strict=True)
            }
            return np.array([sum(weights.values()), sum(abs(schedule[k].first - self._works[k].first) for k in moved)])

        more, further = (cost(new) - cost(old)).tolist()
        return more, further

    def _placed(self, k: int, others: Sequence[Work]) -> Work:
        """Search outwards from the wanted period, until a place is found that does no harm."""
        work, starts, length = self._works[k], self._starts[k], len(self._works[k].hours)
        distance = np.abs(starts - work.first)
        reach = int(distance.min())
        while True:
            near = starts[distance <= reach]
            hours = range(near[0], near[-1] + length)
            added = np.maximum(harm(self._judge, others, hours, work) - harm(self._judge, others, hours), 0)
            total = np.concatenate([[0], np.cumsum(added)])
            cost = total[near - hours.start + length] - total[near - hours.start]
            if not cost.min() or len(near) == len(starts):
                return work.from_(int(near[np.lexsort((-near, np.abs(near - work.first), cost))[0]]))
            reach = 2 * reach + length
