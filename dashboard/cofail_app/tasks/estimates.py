"""The memory and the time that each kind of work takes on one core: `Job(function, grid, options, command, *estimate)`.

The formulas are fitted to `benchmarks/estimates.py`. Memory is estimated from above, and time is right to within a
factor of about three. Both grow with the number of overloads, which no formula knows beforehand, so the site still
holds every job to its limits. Each function takes the grid with the study's settings applied.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from cofail.frontend.grids import Entry, GivenSnapshots, Grid, Profile, topology
from cofail.frontend.studies import AcWork, Order, Workload, missing_data, suits_kernel
from cofail_app.hosting.child import PROCESS_MB

RequestKind = Literal["click", "all flows", "other"]


class Estimate(NamedTuple):
    megabytes: float
    """The peak of the job's whole process."""
    seconds: float


def _meshed(grid: Grid) -> int:
    return len(grid.links) - int(topology(grid).bridge.sum())


def _in_turn(*steps: Estimate) -> Estimate:
    return Estimate(max(step.megabytes for step in steps), sum(step.seconds for step in steps))


def _all_pairs(grid: Grid, *, new_only: bool, with_generators: bool = False) -> Estimate:
    m, generators = len(grid.links), len(grid.generators) * with_generators
    seconds = (0.01 + 7e-5 * m + 5e-9 * _meshed(grid) ** 2) * (1 if new_only else 2)
    megabytes = PROCESS_MB + 10 + (0.005 if new_only else 0.007) * m + min(0.04 * generators, 50)
    return Estimate(megabytes, seconds + 1e-3 * generators)


def _kernel(grid: Grid) -> float:
    """Estimate the megabytes of the AC kernel's work, and of the solutions that it gives back at a time."""
    m = len(grid.links)
    return 10 + min(0.12 * m, 70) + 0.013 * m


def screen(
    grid: Grid,
    *,
    order: int = 2,
    contingencies: Sequence[Entry] | None = None,
    new_only: bool = False,
    with_generators: bool = False,
    ac: Order | None = None,
    ac_all: bool = False,
) -> Estimate:
    """Estimate `cofail.screen`, with its CSV. `ac` is the highest order that is solved in AC."""
    m, n, entries = len(grid.links), _meshed(grid), contingencies
    if entries is not None:
        n_elements = sum(len(entry.elements) for entry in entries)
        found = Estimate(PROCESS_MB + 10 + 0.005 * m + 5e-4 * n_elements, n_elements * (1e-3 + 2e-7 * m))
    elif order == 1:
        found = Estimate(PROCESS_MB + 10 + 0.005 * m, 5e-9 * m * m)
    elif order == 3:
        found = Estimate(PROCESS_MB + 15 + 0.008 * m, n * (5e-3 + 3e-5 * n + 8e-9 * n * n))
    else:
        found = _all_pairs(grid, new_only=new_only, with_generators=with_generators)
    found = found._replace(seconds=found.seconds + 2e-4 * m)  # for writing the rows
    if not ac:
        return found
    work, megabytes = AcWork(grid, with_generators, len(entries or ())), PROCESS_MB + _kernel(grid)
    if ac == Order.PAIRS:  # the study keeps what each member's outage does to every link
        megabytes += 10 + 9e-6 * work.n_contingencies(Order.SINGLES) * m
    return _in_turn(found, Estimate(megabytes, work.seconds(ac, solve_all=ac_all)))


def timeseries(grid: Grid, *, n_snapshots: int, ac: bool = False, **scope: Any) -> Estimate:
    """`scope` holds the options that choose the contingencies, as for `screen`."""
    new_only, with_generators = (scope.get(key, False) for key in ("new_only", "with_generators"))
    order = Order(scope.get("order", 2)) if scope.get("contingencies") is None else Order.LIST
    m, one = len(grid.links), _all_pairs(grid, new_only=new_only, with_generators=with_generators)
    if order != Order.PAIRS:
        one = screen(grid, **scope)
        found = Estimate(one.megabytes + 15, n_snapshots * (one.seconds - 2e-4 * m + 5e-3 + 2e-5 * m))
    elif new_only and not with_generators:  # many snapshots are searched at once
        n_pieces = math.ceil(n_snapshots / max(min(2_400_000 // max(m, 1), 1100), 1))
        megabytes = one.megabytes + 55 + n_snapshots / max(n_pieces, 1) * (1.2e-4 * m + 1.3e-8 * m * m)
        found = Estimate(megabytes, 2 * n_pieces * one.seconds + n_snapshots * (4e-4 + 2e-6 * m + 5e-10 * m * m))
    else:
        found = Estimate(one.megabytes + 15, n_snapshots * one.seconds)
    study = screen(grid, **scope, ac=order)
    if ac and order != Order.PAIRS:
        return _in_turn(found, Estimate(study.megabytes, (n_snapshots + 3) * (0.03 + study.seconds)))
    return _in_turn(found, *[study] * (min(n_snapshots, 3) * ac))


def outages(grid: Grid, work: Workload, listed: Sequence[Entry] | None, *, ac: bool, reschedule: bool) -> Estimate:
    """Estimate `cofail.outages`. The search for a schedule can take far longer, where few places are secure."""
    m, n_entries, n_rounds = len(grid.links), len(listed or ()), 4 if reschedule else 1
    if ac:
        one = 2e-3 + AcWork(grid, False, n_entries).seconds(Order.LIST if listed else Order.SINGLES)
        return Estimate(
            PROCESS_MB + 25 + _kernel(grid) + 0.02 * m, 1 + n_rounds * (work.n_snapshots + work.n_cases) * one
        )
    solving = work.n_sets * (2e-4 + 6e-7 * m) + work.n_cases * (1.5e-5 + 4e-8 * m + 3e-4 * work.rebalancing)
    seconds = work.n_snapshots * (3e-4 + 5e-7 * m) + n_rounds * solving * (1 + n_entries / 5) + 3e-8 * m * m
    return Estimate(PROCESS_MB + 25 + min(0.012 * m, 115) + 2e-4 * work.n_held * m, seconds)


def reinforcement(grid: Grid, *, n_candidates: int | None = None) -> Estimate:
    m, one = len(grid.links), _all_pairs(grid, new_only=True)
    n_tried = n_candidates or (m if m <= 300 else 40)
    return Estimate(one.megabytes + 5 + 0.003 * m, (1 + n_tried) * 1.3 * one.seconds)


def comparison(grid: Grid, **scope: Any) -> Estimate:
    """Estimate two screens, `cofail.compare`, and the loadings of its rows, which can take as long as both screens."""
    one = screen(grid, **scope)
    return Estimate(one.megabytes + 15 + 0.005 * len(grid.links), 4 * one.seconds)


def history(grid: Grid, n_snapshots: int, n_failed: int) -> Estimate:
    m = len(grid.links)
    return Estimate(PROCESS_MB + 15 + 0.004 * m, n_snapshots * (1 + n_failed) * (5e-4 + 4e-7 * m))


def relief(grid: Grid, *, secure: bool = False) -> Estimate:
    m = len(grid.links)
    if secure and not missing_data(grid):  # dozens of further outages are held, each with its Jacobian
        return Estimate(PROCESS_MB + 25 + 0.28 * m, 0.03 * m)
    if secure:
        return Estimate(PROCESS_MB + 25 + 0.02 * m, 0.015 * m)
    return Estimate(PROCESS_MB + 20 + min(0.02 * m, 20) + 0.0068 * m, min(0.3 + 0.006 * m, 12))


def with_relief(study: Estimate, grid: Grid, n_contingencies: int) -> Estimate:
    """Add the search for one plan for each of so many contingencies."""
    one = relief(grid)
    return Estimate(study.megabytes + one.megabytes - PROCESS_MB, study.seconds + 0.25 * n_contingencies * one.seconds)


def report(grid: Grid, *, relieves: bool = True) -> Estimate:
    """Estimate the report of a finished study. Most of a screen's report is the relief of three contingencies."""
    one = relief(grid)
    return Estimate(one.megabytes + 15 + 5e-4 * len(grid.links), (3 if relieves else 0.2) * one.seconds)


def lookahead(grid: Grid, *, ac: bool = False) -> Estimate:
    m = len(grid.links)
    if ac:
        return _in_turn(lookahead(grid), Estimate(PROCESS_MB + _kernel(grid), 3 * AcWork(grid).seconds(Order.SINGLES)))
    return Estimate(PROCESS_MB + min(0.025 * m, 25) + 0.002 * m + 2, 2e-8 * m * m)


def risk(grid: Grid, draws: int) -> Estimate:
    """A cascade has about three rounds. A grid that the kernel does not take is factorised by SciPy in each."""
    m = len(grid.links)
    each = 1.5e-5 + 1e-7 * m if suits_kernel(grid) else 4e-3 + 5e-6 * m
    return Estimate(PROCESS_MB + 2 + min(0.012 * m, 110), draws * each)


def finder(grid: Grid) -> Estimate:
    n = _meshed(grid)
    return Estimate(PROCESS_MB + 3 + min(0.02 * n, 35) + 0.006 * n, 1e-4 * n + 6e-8 * n * n)


def pairs(grid: Grid, *, norm: float = 2, distances: bool = False) -> Estimate:
    """Estimate the survey of ξ, given 120 MB. It takes a sample where all pairs would take too much."""
    n = _meshed(grid)
    if distances:
        return Estimate(PROCESS_MB + 20 + min(0.08 * n, 125), min(0.2 + 6e-6 * n * n, 20) + 2e-3 * n)
    seconds = 8e-8 * n * n if norm == 2 else min(1e-9 * n**3, 6)
    return Estimate(PROCESS_MB + 3 + min(0.045 * n, 65) + 0.004 * n, seconds)


def weight(n_elements: int) -> float:
    """Estimate the megabytes of a grid of so many links and nodes, with its factorisation, names and map."""
    return 1.2e-3 * n_elements


def request(weight: float, kind: RequestKind) -> float:
    """Estimate the megabytes by which a request grows a web process, from the `weight` of its grid.

    A click may be in AC, or a cascade. Other pages show results of jobs, and leave the heavy work to the jobs.
    """
    if weight < 0.9:
        return weight
    return {"click": 12 + 0.9 * weight, "all flows": 12 + 1.6 * weight, "other": 4 + 0.3 * weight}[kind]


def saving(grid: Grid) -> float:
    """Estimate the megabytes that writing a grid as a study takes, with all its snapshots."""
    n_values = grid.snapshots.values.size if isinstance(grid.snapshots, Profile) else 0
    if isinstance(grid.snapshots, GivenSnapshots):
        n_values = sum(values.size for _, values in grid.snapshots.varying.values())
    return 100 * n_values / 2**20 + 1.5e-3 * len(grid.network.links)
