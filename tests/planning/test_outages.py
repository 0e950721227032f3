"""Outage plans, against the reference and against removing the elements and solving."""

import itertools
import random

import numpy as np
import pytest

import cofail
from cofail.io.profiles.profile import Profile, with_profile
from cofail.output.sentences.outages import headline
from cofail.planning.outages import factors
from support import oracle
from support.files import reference
from support.grids import random_grid

OVER = 1 + 1e-6
REFERENCE = reference("operations")["outages"]


@pytest.fixture(scope="module")
def rts():
    return cofail.load("case_RTS_GMLC")


def with_factors(grid, values):
    return with_profile(Profile(tuple(map(str, range(len(values)))), grid, ("factor",), np.c_[values]), [])


def names_of(grid):
    return [*grid.link_ids, *(f"gen:{name}" for name in grid.generator_ids)]


class ByRemoving:
    def __init__(self, grid, listed=None):
        self.grid, self.listed, self.known = grid, listed, {}

    def highest(self, t, members):
        grid = self.grid.at(t)
        alone = oracle.after(grid, members)
        if self.listed:
            flows = [oracle.after(grid, sorted({*members, *entry})).flow for entry in self.listed]
        else:
            further = (oracle.after(grid, [*members, k]) for k in range(len(grid.links)) if k not in members)
            flows = [each.flow for each in further if len(each.islands) == len(alone.islands)]
        return np.abs([alone.flow, *flows]).max(axis=0) / grid.limits, alone.lost_load

    def insecure(self, t, members):
        if (key := (t, *sorted(set(members)))) not in self.known:
            (now, lost), before = self.highest(t, list(key[1:])), self.highest(t, [])[0]
            worse = (now > OVER) & ((before <= OVER) | (now >= before + 0.05))
            self.known[key] = bool(members) and bool(lost > 1e-4 or worse.any())
        return self.known[key]

    def overloads(self, t, members):
        grid = self.grid.at(t)
        now, base = (abs(oracle.after(grid, sorted(set(out))).flow) / grid.limits for out in (members, []))
        return bool(((now > OVER) & ((base <= OVER) | (now >= base + 0.05))).any())

    def is_free(self, t, members):
        return not (self.insecure(t, members) or self.overloads(t, members))


def seeded(seed, **kind):
    rng = random.Random(seed)
    grid = random_grid(seed, most_nodes=7, **kind)
    grid = with_factors(grid, [rng.uniform(0.1, 1) for _ in range(6)])
    every, requests = range(len(names_of(grid))), []
    for name in "ABC":
        first = rng.randrange(5)
        requests.append((name, rng.sample(every, min(rng.choice([1, 1, 2]), len(every))), first, rng.randint(first, 5)))
    return grid, requests


def rows_of(grid, requests):
    names = names_of(grid)
    return [{"name": n, "element": names[k], "start": a, "end": b} for n, members, a, b in requests for k in members]


def out_at(requests, t):
    return [k for _, members, first, last in requests if first <= t <= last for k in members]


def test_the_reference_holds(rts):
    plan = cofail.outages(rts, REFERENCE["requests"], windows=False)
    assert [row.index for row in plan.snapshots if not row.secure] == REFERENCE["insecure"]
    assert {row.name: row.n_insecure_alone for row in plan.requests} == REFERENCE["insecure_alone"]
    assert {" + ".join(row.requests): row.n_snapshots for row in plan.conflicts} == REFERENCE["conflicts"]
    worst = plan.conflicts[0].worst
    hour, link = rts.at(worst.snapshot), rts.link_ids.index(worst.link)
    failed, base = [rts.link_ids.index(name) for name in worst.failed], oracle.solve(hour).flow[link]
    naive = base + sum(oracle.solve(hour, [k]).flow[link] - base for k in failed)
    expected = np.abs([oracle.solve(hour, failed).flow[link], naive]) / hour.limits[link]
    assert [worst.value, plan.conflicts[0].naive] == pytest.approx(expected)
    assert plan.secure is False


@pytest.mark.parametrize("kind", [{}, {"ties": True}, {"references": 2}], ids=["plain", "ties", "references"])
@pytest.mark.parametrize("seed", [*range(5), *(pytest.param(k, marks=pytest.mark.slow) for k in range(5, 20))])
def test_every_verdict_and_window_is_that_of_removing_and_solving(seed, kind):
    grid, requests = seeded(seed, **kind)
    plan, truth = cofail.outages(grid, rows_of(grid, requests)), ByRemoving(grid)
    assert [not row.secure for row in plan.snapshots] == [truth.insecure(t, out_at(requests, t)) for t in range(6)]
    conflicts = {}
    for one, other in itertools.combinations(requests, 2):
        shared = range(max(one[2], other[2]), min(one[3], other[3]) + 1)
        sound = [t for t in shared if not (truth.insecure(t, one[1]) or truth.insecure(t, other[1]))]
        conflicts[one[0], other[0]] = sum(truth.insecure(t, one[1] + other[1]) for t in sound)
    assert {row.requests: row.n_snapshots for row in plan.conflicts} == {k: n for k, n in conflicts.items() if n}
    for (_, members, first, last), row in zip(requests, plan.requests, strict=True):
        assert row.n_insecure_alone == sum(truth.insecure(t, members) for t in range(first, last + 1))
        free = [all(truth.is_free(t, out_at(requests, t) + more) for more in ([], members)) for t in range(6)]
        starts = [t for t in range(6 - last + first) if all(free[t : t + last - first + 1])]
        assert [t for low, high in row.windows for t in range(low, high - (last - first) + 1)] == starts


@pytest.mark.parametrize("seed", range(8))
def test_a_list_takes_the_place_of_the_single_outages(seed):
    grid, requests = seeded(seed)
    rng, names = random.Random(seed), names_of(grid)
    listed = [rng.sample(range(len(names)), min(size, len(names))) for size in (1, 1, 2)]
    entries = {f"entry {k}": [names[member] for member in entry] for k, entry in enumerate(listed)}
    plan, truth = cofail.outages(grid, rows_of(grid, requests), contingencies=entries), ByRemoving(grid, listed)
    assert [not row.secure for row in plan.snapshots] == [truth.insecure(t, out_at(requests, t)) for t in range(6)]


def test_the_bound_of_a_large_grid_misses_nothing(monkeypatch):
    grid, rng = with_factors(cofail.load("case_ACTIVSg500"), [0.6, 0.8, 0.9, 1]), random.Random(1)
    plan = [{"name": str(k), "element": rng.choice(grid.link_ids), "start": 0, "end": 3} for k in range(25)]

    def faults():
        found = cofail.outages(grid, plan, windows=False)
        worst = [row.worst for row in (*found.requests, *found.conflicts) if row.worst]
        return [row.n_insecure_alone for row in found.requests], [(f.link, round(f.value, 7)) for f in worst]

    bounded = faults()
    monkeypatch.setattr(factors, "_ALL_ROWS_UP_TO", 10**6)
    assert bounded == faults()
    assert any(link for link, _ in bounded[1])


@pytest.mark.parametrize("seed", range(12))
def test_a_schedule_is_as_good_as_trying_every_one(seed):
    grid, requests = seeded(seed)
    truth = ByRemoving(grid)
    plan = cofail.outages(grid, rows_of(grid, requests), reschedule=True, windows=False)

    def insecure(firsts):
        moved = [(n, members, t, t + b - a) for (n, members, a, b), t in zip(requests, firsts, strict=True)]
        return tuple(t for t in range(6) if truth.insecure(t, out_at(moved, t)))

    assert [row.last - row.first for row in plan.schedule] == [b - a for *_, a, b in requests]
    assert plan.still_insecure == insecure([row.first for row in plan.schedule])
    every = itertools.product(*(range(6 - b + a) for *_, a, b in requests))
    assert len(plan.still_insecure) == min(len(insecure(firsts)) for firsts in every)


def test_a_schedule_keeps_its_bounds_and_names_what_cannot_be_placed(rts):
    plan = [
        {"name": "A", "element": "303-324", "start": "2020-04-12", "end": "2020-04-14", "latest": "2020-04-30"},
        {"name": "B", "element": "311-314", "start": 2472, "end": 2519, "earliest": 2472, "latest": 2519},
        {"name": "D", "element": "312-323", "start": 2721, "end": 2727, "earliest": 2720, "latest": 2728},
        {"name": "bus", "element": "bus:101", "start": 10, "end": 12, "latest": 20},
    ]
    found = {row.name: row for row in cofail.outages(rts, plan, reschedule=True, windows=False).schedule}
    assert (found["A"].moved, found["A"].n_insecure, found["B"].moved) == (-48, 0, 0)
    assert (found["D"].n_insecure, found["D"].relievable) == (6, True)
    assert (found["bus"].worst.cause, found["bus"].relievable) == ("lost_load", False)


def test_one_operating_point_tells_which_requests_may_overlap(rts):
    grid, truth = rts.at(2483).without_snapshots(), ByRemoving(rts)
    periods = {"303-324": "2031-01-01", "311-314": "2031-02-01", "119-120": "2031-02-01"}
    plan = cofail.outages(grid, [{"element": name, "start": day, "end": day} for name, day in periods.items()])
    assert truth.insecure(2483, [grid.link_ids.index(name) for name in ("303-324", "311-314")])
    assert [(row.requests, row.n_shared) for row in plan.conflicts] == [(("303-324", "311-314"), 0)]
    assert plan.snapshots[0].secure
    assert cofail.outages(grid, [{"element": name} for name in periods]).secure is False


def test_the_settings_hold_in_every_snapshot(rts):
    (a, b), options = REFERENCE["requests"][:2], {"windows": False}
    shared = [b | {"end": a["end"]}]
    assert cofail.outages(rts, shared, **options).requests[0].n_insecure_alone == 0
    assert cofail.outages(rts, shared, out=["303-324"], **options).requests[0].n_insecure_alone >= 40
    assert not cofail.outages(rts, [a, b], emergency_factor=1.4, **options).conflicts
    assert not cofail.outages(rts, [a, b], areas=["2"], **options).conflicts


def test_an_unrated_grid_and_a_list_with_a_mistake_are_not_called_secure():
    grid = cofail.load("case118")
    assert cofail.outages(grid, [{"element": "30-38"}]).secure is None
    plan = cofail.outages(cofail.load("case39"), [{"element": "1-2"}], contingencies={"x": ["1-39"], "y": ["9-99"]})
    assert any("“y”" in note for note in plan.notes)


@pytest.mark.parametrize("ac", [False, True])
def test_work_that_makes_a_possible_overload_certain_is_no_all_clear(ac):
    grid = with_factors(cofail.load("case39"), [0.5, 0.5, 1, 1])
    plan = cofail.outages(grid, [{"element": "21-22", "start": 2, "end": 3}], reschedule=True, ac=ac)
    fault, link = plan.snapshots[2].fault, grid.link_ids.index("23-24")
    assert (plan.snapshots[2].secure, plan.secure, fault.cause, fault.link) == (
        True,
        False,
        "overload_by_work",
        "23-24",
    )
    in_dc = abs(oracle.solve(grid, [grid.link_ids.index("21-22")]).flow[link]) / grid.limits[link]
    assert fault.value == pytest.approx(in_dc, rel=0.05 if ac else 1e-6)
    assert headline(plan).lead.startswith("The work itself overloads a branch in 2 snapshots")
    assert ac or (plan.schedule[0].first, plan.requests[0].windows) == (0, ((0, 1),))


def test_load_that_cannot_be_served_is_a_gap():
    plan = cofail.outages(with_factors(cofail.load("case39"), [1, 2]), [{"element": "1-2", "start": 0, "end": 1}])
    assert "cannot cover the load in 1 snapshot" in plan.notes[0]


def test_ac_finds_an_overload_that_dc_misses(rts):
    plan = cofail.outages(rts, [{"name": "A", "element": "303-324", "start": 2483, "end": 2483}], ac=True)
    fault, hour = plan.snapshots[2483].fault, rts.at(2483)
    link = hour.link_ids.index(fault.link)
    alone = cofail.fail(hour, fault.failed, ac=True).ac.to_frame().iloc[link]
    size = max(np.hypot(alone["p_from"], alone["q_from"]), np.hypot(alone["p_to"], alone["q_to"]))
    assert fault.value == pytest.approx(size / hour.ratings[link], abs=1e-4)
    assert cofail.outages(rts, [{"element": "303-324", "start": 2483, "end": 2483}]).snapshots[2483].secure


def test_the_headline_has_the_worst_hour_and_the_overload_that_needs_no_further_outage():
    grid = with_factors(cofail.load("case39"), [0.7, 1, 0.8])
    plan = cofail.outages(grid, [{"name": link, "element": link, "start": 0, "end": 2} for link in ("5-6", "6-7")])
    peak, alone = cofail.load("case39"), [grid.link_ids.index(link) for link in ("5-6", "6-7")]
    outright = max(abs(oracle.solve(peak, alone).flow) / peak.limits)
    fault = plan.snapshots[1].fault
    assert fault.value > outright
    assert headline(plan).rest.startswith(f"With 5-6 and 6-7 out at snapshot 1, {fault.link} carries {fault.value:.0%}")
    assert f"4-14 carries {outright:.0%} even with no further outage" in headline(plan).rest
