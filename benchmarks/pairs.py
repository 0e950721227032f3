"""ξ₂ for all pairs beside the direct NumPy sum over links, the memory for 10⁸ pairs, and the error of a sample.

python benchmarks/pairs.py
"""

import json
import resource
import subprocess
import sys
import time

import numpy as np

import cofail
from cofail.model.parallel import merged


def direct_sum(grid):
    """The definition on a dense LODF, with one link against all later ones at a time. Returns ξ₂ and Λ."""
    links = grid.links
    incidence = np.zeros((len(links), len(grid.nodes)))
    incidence[np.arange(len(links)), links.start], incidence[np.arange(len(links)), links.end] = 1, -1
    incidence = incidence[:, 1:]
    weighted = links.strength[:, None] * incidence
    ptdf = weighted @ np.linalg.solve(incidence.T @ weighted, incidence.T)
    meshed = np.flatnonzero(1 - ptdf.diagonal() > 1e-9)
    columns = np.ascontiguousarray((ptdf[:, meshed] / (1 - ptdf.diagonal()[meshed])).T)
    xi, lambda_ = [], []
    for first, o in enumerate(meshed):
        later = np.arange(first + 1, len(meshed))
        later = later[np.abs(1 - columns[later, o] * columns[first, meshed[later]]) > 1e-9]
        ok, ko = columns[later, o, None], columns[first, meshed[later], None]
        squares = ((columns[first] + columns[later] * ko) * ok) ** 2 + (
            (columns[later] + columns[first] * ok) * ko
        ) ** 2
        squares[:, o] = squares[np.arange(len(later)), meshed[later]] = 0
        xi.append(np.sqrt(squares.sum(axis=1)) / np.abs(1 - ok * ko)[:, 0])
        lambda_.append(np.sqrt(np.abs(ok * ko))[:, 0])
    return np.concatenate(xi), np.concatenate(lambda_)


def timed(work, repeats=1):
    """The result, and the best (CPU, wall) seconds."""
    times = []
    for _ in range(repeats):
        began = time.process_time(), time.perf_counter()
        result = work()
        times.append((time.process_time() - began[0], time.perf_counter() - began[1]))
    return result, min(times)


def against_the_direct_sum():
    ours, fast = timed(lambda: cofail.pairs(cofail.load("case1354pegase")), 5)
    (xi, lambda_), slow = timed(lambda: direct_sum(merged(cofail.load("case1354pegase"))), 2)
    assert len(xi) == ours.n_pairs
    assert abs(np.corrcoef(xi, lambda_)[0, 1] - ours.pearson) < 1e-9
    print(f"case1354pegase, {ours.n_pairs:,} pairs")
    print(f"  cofail.pairs, with four histograms  {fast[0]:6.3f} s CPU  {fast[1]:6.3f} s wall")
    print(
        f"  direct NumPy sum                    {slow[0]:6.3f} s CPU  {slow[1]:6.3f} s wall  ({slow[0] / fast[0]:.0f}×)"
    )


def in_a_process(*arguments):
    """Peak memory only ever rises over the children of one process, so each command gets a parent of its own."""
    output = subprocess.run([sys.executable, __file__, *arguments], capture_output=True, text=True, check=True).stdout
    print(f"cofail {' '.join(arguments)}\n  {output.strip()}")


def measure(arguments):
    command, began = [sys.executable, "-m", "cofail_app", *arguments, "--json"], time.perf_counter()
    fields = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{used.ru_utime + used.ru_stime:.1f} s CPU, {time.perf_counter() - began:.1f} s wall, {megabytes:.0f} MB;",
        {name: fields[name] for name in ("n_pairs", "sample", "pearson", "kendall") if name in fields},
    )


def error_of_a_sample():
    grid = cofail.load("case9241pegase")
    found = [cofail.pairs(grid, sample=150_000, seed=seed).pearson for seed in range(6)]
    print(f"case9241pegase, 6 samples of 150,000: Pearson from {min(found):.3f} to {max(found):.3f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1:])
    else:
        in_a_process("pairs", "case9241pegase")
        in_a_process("pairs", "case9241pegase", "--norm", "1")
        in_a_process("pairs", "case9241pegase", "--distances")
        in_a_process("pairs", "case1354pegase", "--distances")
        in_a_process("find", "case9241pegase", "braess")
        in_a_process("find", "case9241pegase", "inversion")
        in_a_process("screen", "case9241pegase", "--new-only")
        against_the_direct_sum()
        error_of_a_sample()
