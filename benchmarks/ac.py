"""The AC study beside lightsim2grid with reactive limits, in CPU time on one core.

    make bench-setup && .venv/bin/python benchmarks/ac.py [--large]

cofail solves every contingency, those that split the grid included, and its times hold its base case, the DC screen
and all bookkeeping. lightsim2grid solves a sample of those that leave the grid whole, from its base solution, and
counts with its best of three runs. `--large` adds the N-2 study of case9241pegase, which takes about an hour.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from measuring import Lightsim, command, timed, whole_sample


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true")
    names = ["case_ACTIVSg2000", "case9241pegase"]
    studies = {name: command("screen", name, "--ac", "--threads", 1) for name in names[: 1 + parser.parse_args().large]}

    import numpy as np

    import cofail

    for name in names:
        grid, peer = cofail.load(name), Lightsim(name, ac=True)
        _, cpu, result = timed(lambda grid=grid: cofail.screen(grid, order=1, ac=True, threads=1))
        ours, singles = cpu / result.ac.counts.solved, whole_sample(grid, 1, 300)
        theirs = peer.cpu_for_each(singles)
        print(f"{name}, all {result.ac.counts.solved:,} single outages: {cpu:.1f} s")
        print(f"  {1000 * ours:.2f} ms each, lightsim2grid {1000 * theirs:.2f} ms: {theirs / ours:.1f} times its rate")
        errors = [
            np.abs(cofail.fail(grid, [grid.link_ids[link]], ac=True).ac.p_from - flow).max()
            for (link,), flow in peer.solve(singles[:50])[2].items()
        ]
        print(f"  on 50 of them, MW differ by {np.median(errors):.1e} (median) and {np.nanmax(errors):.1e} (most)")
        if study := studies.get(name):
            found, n = study.fields["ac"], study.fields["counts"]["solvable"]
            every_pair = n * peer.cpu_for_each(whole_sample(grid, 2, 300))
            print(f"  N-2 study: {study}\n  {found['counts']}, audit {found['audit']}")
            print(
                f"  lightsim2grid would take {every_pair / 3600:.1f} h for the {n:,} pairs that leave the grid whole:"
            )
            print(f"  {every_pair / study.cpu:.0f} times as long")


if __name__ == "__main__":
    main()
