"""The AC study beside lightsim2grid with reactive limits, in CPU time.

    make bench-setup && .venv/bin/python benchmarks/ac.py [singles] [pairs] [cores] [large] [tenfold]

cofail's times are those of the whole command, with its base case, the DC screen and the outages that split the grid.
lightsim2grid solves a sample of those that leave the grid whole, from its base solution, and counts with its best of
three runs. With no argument, the first three parts run, in about ten minutes.
"""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from measuring import MATPOWER, Lightsim, command, timed, whole_sample

MIDDLE, LARGE = "case_ACTIVSg2000", "case9241pegase"

RUNS = {
    "singles": (LARGE, "--order", 1, "--threads", 1),
    "pairs": (MIDDLE, "--threads", 1),
    "cores": (MIDDLE, "--threads", 2),
    "large": (LARGE, "--threads", 1),
}


def beside_the_peer(name, size, run):
    import numpy as np

    import cofail

    grid, peer, n = cofail.load(name), Lightsim(name, ac=True), run.fields["ac"]["counts"]["solved"]
    sample = whole_sample(grid, size, 200)
    ours, theirs = run.cpu / n, peer.cpu_for_each(sample)
    print(f"  {1e6 * ours:,.0f} µs each, lightsim2grid {1e6 * theirs:,.0f} µs: {theirs / ours:.0f} times its rate")
    errors = [
        np.abs(cofail.fail(grid, [grid.link_ids[link] for link in links], ac=True).ac.p_from - flow).max()
        for links, flow in peer.solve(sample[:50])[2].items()
    ]
    print(f"  on 50 of them, MW differ by {np.median(errors):.1e} (median) and {np.nanmax(errors):.1e} (most)")


def kernel_alone(source):
    """Time one tile of pairs, and set the arithmetic and the memory of its steps beside that."""
    import resource

    import numpy as np

    import cofail
    from cofail.model.contingency import Contingency
    from cofail.powerflow.ac.batch import Batch
    from cofail.powerflow.ac.kernel.pattern import _least_fill, filled
    from cofail.powerflow.ac.solver import ac_solver
    from cofail.powerflow.dc.mesh import neighbours_together
    from cofail.security.ac.pieces import PairSpace
    from cofail.security.ac.watch import Watch
    from cofail.security.rules import Thresholds

    grid = cofail.load(source)
    solver, links = ac_solver(grid), np.arange(len(grid.links))
    watch = Watch(grid, solver.base, Thresholds(), inherits=True)
    batch, circuit = Batch(solver.route, Contingency.of_links(grid, links).members, watch), solver.circuit
    tiles = PairSpace(grid, neighbours_together(grid, links), whole_only=False).every()
    solver.solve(Contingency())
    rows = tiles[len(tiles) // 2][:, 1:]
    cpu = timed(lambda: sum(1 for _ in batch.solve(rows, np.zeros(len(rows), dtype=bool))))[1] / len(rows)
    places = np.argsort(_least_fill(circuit))[np.array([circuit.rows, circuit.columns])]
    widths, steps = np.array([len(row) for row in filled(circuit.n, places)]), batch.steps.mean()
    products = steps * 8 * ((widths + 2) * widths).sum() + (1 + steps) * 8 * len(circuit.rows)
    moved = steps * 32 * widths.sum() + (1 + steps) * 100 * circuit.n
    print(f"{grid.name}, {len(rows):,} pairs of one tile: {1e6 * cpu:,.0f} µs and {steps:.2f} steps each")
    print(f"  {products / cpu / 1e9:.1f} billion multiply-adds and {moved / cpu / 1e9:.1f} GB a second")
    print(f"  {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


def limits_of_a_core():
    import numpy as np

    square, long = np.ones((1500, 1500), np.float32), np.ones(2**25)
    product, read = (min(timed(work)[1] for _ in range(5)) for work in (lambda: square @ square, long.sum))
    print(f"A core does {1500**3 / product / 1e9:.0f} billion multiply-adds of a dense product a second,")
    print(f"  and reads {long.nbytes / read / 1e9:.0f} GB")


def main():
    parts = sys.argv[1:] or list(RUNS)[:3]
    command("screen", "case39")  # compiles the kernel
    runs = {part: command("screen", *RUNS[part], "--ac") for part in parts if part in RUNS}
    if "tenfold" in parts:
        kernel_alone(MIDDLE)
        kernel_alone(MATPOWER / "case_ACTIVSg25k.m")
        limits_of_a_core()
    for part, run in runs.items():
        print(*RUNS[part], f": {run}\n  {run.fields['ac']['counts']}, audit {run.fields['ac']['audit']}")
        if part in ("singles", "pairs"):
            beside_the_peer(RUNS[part][0], 1 + (part == "pairs"), run)
        if part == "cores" and "pairs" in runs:
            is_same = run.fields["ac"] == runs["pairs"].fields["ac"]
            print(f"  {runs['pairs'].wall / run.wall:.2f} times as fast as one core. The same result: {is_same}")


if __name__ == "__main__":
    main()
