"""A two-link `cofail.fail` on a loaded case9241pegase, beside pandapower's `rundcpp` with those links out.

make bench-setup && .venv/bin/python benchmarks/fail.py
"""

import logging
import statistics
import time
from collections.abc import Callable

import numpy as np
import pandapower
import pandapower.networks

import cofail

PAIRS = 40


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    logging.disable(logging.WARNING)
    grid, net = cofail.load("case9241pegase"), pandapower.networks.case9241pegase()
    print(f"first call, which factorises: {1000 * seconds(lambda: cofail.fail(grid, [])):.0f} ms")
    pandapower.rundcpp(net)
    # pandapower keeps MATPOWER's order of buses. Lines with no parallel are matched by their ends.
    lines = net.line.drop_duplicates(["from_bus", "to_bus"], keep=False)
    rng, ours, theirs, error = np.random.default_rng(0), [], [], 0.0
    position = {name: link for link, name in enumerate(grid.link_ids)}
    named = {i: f"{grid.node_ids[a]}-{grid.node_ids[b]}" for i, a, b in lines[["from_bus", "to_bus"]].itertuples()}
    named = {i: name for i, name in named.items() if name in position and f"{name}/2" not in position}
    while len(ours) < PAIRS:
        rows = rng.choice(list(named), 2, replace=False).tolist()
        links = [named[row] for row in rows]
        result = cofail.fail(grid, links, slack="reference")  # as pandapower has it
        if result.n_islands > 1:  # pandapower drops an island where cofail rebalances it
            continue
        net.line.loc[rows, "in_service"] = False
        theirs.append(seconds(lambda: pandapower.rundcpp(net)))
        ours.append(seconds(lambda links=links: cofail.fail(grid, links)))
        net.line.loc[rows, "in_service"] = True
        exact = result.exact[[position[name] for name in named.values()]]
        error = max(error, np.abs(exact - net.res_line.p_from_mw[list(named)].to_numpy()).max())
    a, b = statistics.median(ours), statistics.median(theirs)
    print(f"cofail.fail {1000 * a:.2f} ms, rundcpp {1000 * b:.1f} ms: {b / a:.1f} times as fast")
    print(f"median of {PAIRS} random pairs; the line flows differ by {error:.1e} MW at most")
    assert error < 1e-3


if __name__ == "__main__":
    main()
