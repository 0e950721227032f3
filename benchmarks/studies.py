"""The wider DC studies, each beside the plain screen or beside lightsim2grid.

make bench-setup && .venv/bin/python benchmarks/studies.py [generators] [triples] [series] [chains]
"""

import logging
import os
import statistics
import sys
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from measuring import MATPOWER, Lightsim, command, timed, whole_sample

YEAR = ("timeseries", "case_ACTIVSg2000", "--profile", MATPOWER / "scenarios_ACTIVSg2000.m", "--new-only")


def screen_seconds(name, **options):
    """Time the screen alone, on one core, on a grid that has been factorised."""
    import cofail

    grid = cofail.load(name)
    return statistics.median(timed(lambda: cofail.screen(grid, ac=False, threads=1, **options))[1] for _ in range(5))


def generators():
    for new_only in (False, True):
        links, both = (
            screen_seconds("case_ACTIVSg2000", new_only=new_only, with_generators=on) for on in (False, True)
        )
        print(f"case_ACTIVSg2000, {new_only=}: {links:.2f} s, with generators {both / links:.1f} times that")


def triples():
    run = command("screen", "case1354pegase", "--no-ac", "--order", 3, "--threads", 1)
    counts, pairs = run.fields["counts"], screen_seconds("case1354pegase", new_only=True)
    print(f"case1354pegase, {counts['solvable']:,} triples, {counts['new_overload']:,} with a new overload: {run}")
    print(f"  {run.cpu / pairs:,.0f} times as long as its pairs, which take {pairs:.3f} s")


def series():
    run = command(*YEAR, "--threads", 1)
    from distributed import LocalCluster

    import cofail

    n = sum(row["counts"]["solvable"] for row in run.fields["snapshots"])
    theirs = Lightsim("case_ACTIVSg2000", ac=False).cpu_for_each(whole_sample(cofail.load("case_ACTIVSg2000"), 2, 3000))
    print(f"case_ACTIVSg2000, {len(run.fields['snapshots']):,} hours, {n:,} pairs: {run}")
    print(f"  lightsim2grid solves {1 / theirs:,.0f} pairs a second: {n * theirs / run.cpu:,.0f} times its rate")
    os.environ |= {"MALLOC_MMAP_THRESHOLD_": "33554432", "MALLOC_TRIM_THRESHOLD_": "268435456"}  # as in the docs
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": logging.ERROR}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        on_two = command(*YEAR, "--scheduler", cluster.scheduler_address)
    assert on_two.fields == run.fields
    print(
        f"  on two Dask workers {on_two.wall:.1f} s, {run.wall / on_two.wall:.2f} times as fast, with the same result"
    )


def chains():
    """Every node draws 1 from node 0, and every link is rated 10% above the whole load."""
    shapes = [
        ("ring", 10_000, [(9_999, 0)], ["--new-only"]),
        ("ring", 5_000, [(4_999, 0)], []),
        ("chain", 5_000, [], []),
        ("chain with six loops", 5_000, [(k, k + 600) for k in range(100, 4_400, 800)], []),
    ]
    for name, n, chords, options in shapes:
        with tempfile.TemporaryDirectory() as folder:
            links = "".join(f"{a},{b},0.001,{1.1 * n}\n" for a, b in [*((k, k + 1) for k in range(n - 1)), *chords])
            Path(folder, "links.csv").write_text(f"from,to,x,rating\n{links}")
            Path(folder, "nodes.csv").write_text(
                "node,injection\n" + "".join(f"{k},{-1 if k else n - 1}\n" for k in range(n))
            )
            print(f"{name} of {n:,} nodes {' '.join(options)}: {command('screen', folder, *options)}")


PARTS = {part.__name__: part for part in (chains, series, triples, generators)}

if __name__ == "__main__":
    if len(sys.argv) == 2:
        PARTS[sys.argv[1]]()
    else:  # each in a process of its own, which is still small when it measures memory
        for part in sys.argv[1:] or PARTS:
            os.spawnv(os.P_WAIT, sys.executable, [sys.executable, __file__, part])
