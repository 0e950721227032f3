"""The screen of all triples of links that leave the grid whole."""

import math
import time
from dataclasses import replace

import numpy as np

from cofail.io.native import checksum
from cofail.model.grid import Grid
from cofail.model.words import count
from cofail.result import details
from cofail.running.progress import Workers
from cofail.running.runner import Runner
from cofail.security.dc import findings
from cofail.security.dc.collector import Collector
from cofail.security.dc.listeners import Listeners
from cofail.security.dc.stages import Screening
from cofail.security.dc.tally import Tally
from cofail.security.dc.triples import Triples
from cofail.security.results import Counts, Screen
from cofail.security.rules import Thresholds
from cofail.security.scope import Scope


def estimated_seconds(grid: Grid, thresholds: Thresholds) -> float:
    """Estimate the time on one core, from the triples of one link in the middle of the search."""
    job = Triples(grid, thresholds)
    if (n := int(job.mesh.solvable.sum())) < 3:
        return 0.0
    began = time.perf_counter()
    job(range(n // 2, n // 2 + 1))
    return n * (time.perf_counter() - began)


def screen_triples(grid: Grid, scope: Scope, runner: Runner, listeners: Listeners) -> Screen:
    """Only new overloads are searched. The single outages and the pairs are counted too, so that none goes unseen."""
    scope = replace(scope, new_only=True)
    with Workers(1, None) as work:
        pairs = Screening(Collector(grid, scope), work)
        pairs.run()
    lower = findings.of_screening(pairs)
    listeners.attach(pairs)
    job, m, meshed = Triples(grid.without_snapshots(), scope.thresholds), len(grid.links), len(pairs.mesh)
    tally, counted = Tally(grid, scope.top, math.comb(m + 1, 3) + 1), np.zeros(2, dtype=np.int64)
    n_first, size = int(pairs.mesh.solvable.sum()), int(np.clip(10_000 // max(meshed, 1), 1, 16))
    # Each piece takes links from the whole order, since early links have more partners than late ones.
    step = math.ceil(n_first / size)
    pieces = [range(first, n_first, step) for first in range(step)]
    for found in runner.each(job, pieces, f"triples {checksum(grid)} {scope.thresholds}", "Triples"):
        pairs.collector.note(tally, found["hits"])
        counted += found["counts"]
    solvable, singular = int(counted[0]), int(counted[1]) + math.comb(meshed - n_first, 3)
    counts = Counts(
        solvable=solvable,
        islanding=math.comb(meshed, 3) - solvable - singular,
        singular=singular,
        with_bridge=math.comb(m, 3) - math.comb(meshed, 3),
        new_overload=tally.new.outages.count,
        hidden_new_overload=tally.hidden.outages.count,
        islanding_new_overload=None,
        worsened_overload=None,
    )
    notes = findings.scope_notes(grid, scope.thresholds)
    if splitting := counts.islanding + counts.with_bridge:
        notes.append(f"{count(splitting, 'triple')} split the grid. These were not solved.")
    if singular:
        notes.append(f"Negative strengths leave {count(singular, 'triple')} with no solution.")
    if n_pairs := lower.counts.new_overload:
        notes.append(
            f"Two outages are enough for a new overload in {count(n_pairs, 'pair')}. The screen of pairs lists these."
        )
    result = findings.result_of(
        pairs,
        [tally],
        notes,
        "triples",
        counts=counts,
        islanding=(),
        singles=lower.singles,
        single_counts=lower.single_counts,
        unsolved=lower.unsolved,
        excess=None,
    )
    return replace(result, _details=replace(details(result), pair_counts=lower.counts))
