"""The screen of double outages beside lightsim2grid and beside brute force on the dense LODF.

    make bench-setup && .venv/bin/python benchmarks/screen.py

cofail runs as a whole process, from start to printed result. The others solve a sample of pairs, and
are timed without their imports, reading and set-up; lightsim2grid counts with its best of three
runs. It needs about 7 GB, for the peer's LODF.
"""

import argparse
import csv
import random
import tempfile
from itertools import combinations
from pathlib import Path

from measuring import MATPOWER, Lightsim, command, timed

OVER = 1 + 1e-6


def ours(repeats, *arguments):
    run = command("screen", "--no-ac", *arguments, repeats=repeats)
    return run.wall, run.cpu, run.megabytes, run.fields["counts"]


class Check:
    """What the screen reported, to hold other routes against."""

    def __init__(self, source, table):
        import numpy as np

        import cofail
        from cofail.topology.structure import topology

        self.grid = grid = cofail.load(source)
        self.base, self.limit = cofail.fail(grid, [], slack="reference").base, OVER * grid.limits
        self.meshed, self.label = np.flatnonzero(~topology(grid).bridge).tolist(), topology(grid).label
        position, self.reported = {name: k for k, name in enumerate(grid.link_ids)}, {}
        with table.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                if row["finding"] != "new_overload" or not row["second"]:
                    continue
                pair = position[row["first"]], position[row["second"]]
                self.reported.setdefault(pair, {})[position[row["link"]]] = float(row["flow"])

    def sample(self, n):
        rng = random.Random(1)
        drawn = {tuple(sorted(rng.sample(self.meshed, 2))) for _ in range(n)}
        return sorted(pair for pair in drawn if self.label[pair[0]] != self.label[pair[1]])

    def lodf(self, links):
        """A row for each of these links, from SciPy's own solver."""
        import numpy as np
        from scipy import sparse
        from scipy.sparse.linalg import splu

        table, n = self.grid.links, len(self.grid.nodes)
        entries = np.repeat([1.0, -1], len(table)), (np.tile(range(len(table)), 2), np.append(table.start, table.end))
        incidence = sparse.csr_array(entries, shape=(len(table), n))[:, 1:]
        to_flow = sparse.diags_array(table.strength) @ incidence
        factors, found = splu(sparse.csc_array(incidence.T @ to_flow)), np.empty((len(links), len(table)))
        for first in range(0, len(links), 256):
            block = links[first : first + 256]
            ptdf = (to_flow @ factors.solve(incidence[block].T.toarray())).T
            ptdf /= 1 - ptdf[range(len(block)), block][:, None]
            ptdf[range(len(block)), block] = -1
            found[first : first + 256] = ptdf
        return dict(zip(links, found, strict=True))

    def brute_force(self, lodf, pairs):
        """The pairs that have a new overload. Raises where the screen says otherwise."""
        import numpy as np

        base, limit, found = self.base, self.limit, 0
        for o, k in pairs:
            one, two = lodf[o], lodf[k]
            x = (base[o] + two[o] * base[k]) / (1 - two[o] * one[k])
            over = np.flatnonzero(np.abs(base + one * x + two * (base[k] + one[k] * x)) > limit)
            before = np.abs([base[over], base[over] + one[over] * base[o], base[over] + two[over] * base[k]])
            new = set(over[before.max(axis=0) <= limit[over]].tolist())
            if new != self.reported.get((o, k), {}).keys():
                raise SystemExit(f"The screen and brute force disagree on links {o} and {k}.")
            found += bool(new)
        return found


def lightsim(check, name, n):
    """Pairs solved, their wall and CPU seconds, the largest difference in MW, and the seconds for its LODF."""
    peer = Lightsim(name, ac=False)
    pairs = check.sample(n)
    wall, cpu = min(peer.solve(pairs)[:2] for _ in range(3))
    flows = peer.solve(random.Random(2).sample(sorted(check.reported), 200))[2]
    error = max(abs(flow[link] - ours) for pair, flow in flows.items() for link, ours in check.reported[pair].items())
    assert error < 1e-3, f"lightsim2grid differs by {error:g} MW"
    return len(pairs), wall, cpu, error, timed(peer.model.get_lodf)[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--sample", type=int, default=2000, help="pairs for lightsim2grid; brute force gets ten times more"
    )
    options = parser.parse_args()
    name, large = "case9241pegase", MATPOWER / "case_ACTIVSg25k.m"

    def line(title, pairs, wall, cpu, more=""):
        print(f"{title:<44} {wall:7.2f} s {cpu:7.2f} s CPU {pairs / wall:14,.0f} pairs/s {more}", flush=True)

    # These come first: a child's peak memory is never reported as less than its parent's.
    runs = {
        "new": ours(options.repeats, name, "--new-only"),
        "new, 1 thread": ours(options.repeats, name, "--new-only", "--threads", 1),
        "full": ours(options.repeats, name),
        "25k new": ours(options.repeats, large, "--new-only"),
        "70k new": ours(1, MATPOWER / "case_ACTIVSg70k.m", "--new-only"),
    }
    rate = {}
    for title, (wall, cpu, megabytes, counts) in runs.items():
        pairs = counts["solvable"] + (title == "full") * (counts["islanding"] + counts["with_bridge"])
        rate[title] = pairs / wall
        line(f"cofail screen: {title}", pairs, wall, cpu, f"{megabytes:5.0f} MB")
    with tempfile.TemporaryDirectory() as folder:
        tables = [Path(folder, f"{k}.csv") for k in range(2)]
        for source, table in zip((name, large), tables, strict=True):
            ours(1, source, "--new-only", "--slack", "reference", "--csv", table)  # as the peer has it
        check, check_large = Check(name, tables[0]), Check(large, tables[1])

    n, wall, cpu, error, lodf_seconds = lightsim(check, name, options.sample)
    peer = n / wall
    line(f"lightsim2grid DC_KLU, {n:,} pairs", n, wall, cpu, f"agrees to {error:.1e} MW; LODF {lodf_seconds:.1f} s")
    forming, _, lodf = timed(lambda: check.lodf(check.meshed))
    pairs = check.sample(10 * options.sample)
    wall, cpu, _ = timed(lambda: check.brute_force(lodf, pairs))
    line(f"brute force on the dense LODF, {len(pairs):,} pairs", len(pairs), wall, cpu, f"LODF {forming:.1f} s")
    brute = len(pairs) / wall
    print(f"All {check.brute_force(lodf, check.reported):,} reported pairs, and the sample, agree with brute force.")
    lodf.clear()

    rng = random.Random(3)
    named = {link for pair in rng.sample(sorted(check_large.reported), 150) for link in pair}
    links = sorted(named | set(rng.sample(check_large.meshed, 200)))
    pairs = [(o, k) for o, k in combinations(links, 2) if check_large.label[o] != check_large.label[k]]
    found = check_large.brute_force(check_large.lodf(links), pairs)
    print(f"{large.stem}: {len(pairs):,} pairs agree with brute force, {found:,} of them with a new overload.\n")

    print(f"--new-only: {rate['new'] / peer:,.0f} × lightsim2grid, {rate['new'] / brute:,.0f} × brute force")
    print(f"on one thread: {rate['new, 1 thread'] / peer:,.0f} × lightsim2grid")
    print(f"the full study takes {runs['full'][0] / runs['new'][0]:.1f} × as long")
    print(f"{large.stem} takes {rate['new'] / rate['25k new']:.2f} × as long for each pair")


if __name__ == "__main__":
    main()
