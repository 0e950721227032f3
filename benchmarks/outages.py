"""An outage plan over case_ACTIVSg2000's year, beside lightsim2grid's DC solver.

    make bench-setup && .venv/bin/python benchmarks/outages.py

cofail runs as a whole process on one core. lightsim2grid solves a sample of the single outages, without its set-up.
Its time is scaled to every single outage of every hour with work, once with the plan and once without.
"""

import random
import tempfile
from pathlib import Path

from measuring import MATPOWER, Lightsim, command, whole_sample

NAME, HOURS, DAYS = "case_ACTIVSg2000", 8784, 5


def run(link_ids, n, folder, *options):
    rng, path = random.Random(n), Path(folder) / "plan.csv"
    starts = [24 * rng.randrange(HOURS // 24 - DAYS) for _ in range(n)]
    rows = [f"R{k},{rng.choice(link_ids)},{start},{start + 24 * DAYS - 1}\n" for k, start in enumerate(starts)]
    path.write_text("name,element,start,end\n" + "".join(rows))
    return command("outages", NAME, path, "--profile", MATPOWER / "scenarios_ACTIVSg2000.m", "--threads", 1, *options)


def main():
    import cofail
    from cofail.topology.structure import topology

    grid = cofail.load(NAME)
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "100 requests": run(grid.link_ids, 100, folder),
            "100 requests, no windows": run(grid.link_ids, 100, folder, "--no-windows"),
            "1,000 requests, no windows": run(grid.link_ids, 1000, folder, "--no-windows"),
        }
    each = Lightsim(NAME, ac=False).cpu_for_each(whole_sample(grid, 1, 1000))
    n_outages = int((~topology(grid).bridge).sum())
    print(f"lightsim2grid: {1000 * each:.3f} ms for each of {n_outages:,} outages")
    for title, found in runs.items():
        n_hours = sum(bool(row["out"]) for row in found.fields["snapshots"])
        ratio = 2 * n_hours * n_outages * each / found.cpu
        print(f"{title:<28} {found}  {n_hours:,} hours, {len(found.fields['conflicts'])} conflicts, {ratio:,.0f} times")


if __name__ == "__main__":
    main()
