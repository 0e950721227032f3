"""An outage plan over case_ACTIVSg2000's year, beside lightsim2grid's DC solver.

    make bench-setup && .venv/bin/python benchmarks/outages.py

cofail runs as a whole process on one core. lightsim2grid solves a sample of the single outages, without its set-up.
Its time is scaled to every single outage of every hour with work, once with the plan and once without.
"""

import random
import tempfile
from pathlib import Path
from unittest import mock

from measuring import MATPOWER, Lightsim, command, timed, whole_sample

PROFILE = MATPOWER / "scenarios_ACTIVSg2000.m"
NAME, HOURS, DAYS = "case_ACTIVSg2000", 8784, 5


def written(link_ids, n, folder):
    rng, path = random.Random(n), Path(folder) / "plan.csv"
    starts = [24 * rng.randrange(HOURS // 24 - DAYS) for _ in range(n)]
    rows = [f"R{k},{rng.choice(link_ids)},{start},{start + 24 * DAYS - 1}\n" for k, start in enumerate(starts)]
    path.write_text("name,element,start,end\n" + "".join(rows))
    return path


def run(path, *options):
    return command("outages", NAME, path, "--profile", PROFILE, "--threads", 1, *options)


def without_conflicts(grid, path):
    """Give the CPU seconds for the verdicts and the requests alone. The pairs in force grow with the square."""
    import cofail

    with mock.patch("cofail.planning.outages.job.combinations", return_value=()):
        return timed(lambda: cofail.outages(grid, path, profile=PROFILE, windows=False, threads=1))[1]


def main():
    import cofail
    from cofail.topology.structure import topology

    grid = cofail.load(NAME)
    with tempfile.TemporaryDirectory() as folder:
        path = written(grid.link_ids, 100, folder)
        runs = {"100 requests": run(path), "100 requests, no windows": run(path, "--no-windows")}
        for n in (100, 1000):
            seconds = without_conflicts(grid, written(grid.link_ids, n, folder))
            print(f"{n:,} requests, no windows and no conflicts: {seconds:.1f} s CPU", flush=True)
    each = Lightsim(NAME, ac=False).cpu_for_each(whole_sample(grid, 1, 1000))
    n_outages = int((~topology(grid).bridge).sum())
    print(f"lightsim2grid: {1000 * each:.3f} ms for each of {n_outages:,} outages")
    for title, found in runs.items():
        n_hours = sum(bool(row["out"]) for row in found.fields["snapshots"])
        ratio = 2 * n_hours * n_outages * each / found.cpu
        print(f"{title:<28} {found}  {n_hours:,} hours, {len(found.fields['conflicts'])} conflicts, {ratio:,.0f} times")


if __name__ == "__main__":
    main()
