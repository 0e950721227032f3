"""The time and memory of each kind of job on one thread, beside what `tasks/estimates.py` says.

    make bench-setup && .venv/bin/python benchmarks/estimates.py [KIND…]

Each study runs in a process of its own, for at most 40 seconds. It needs Linux.
"""

# ruff: noqa: E402
import json
import math
import os
import pickle
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from cofail.security.findings import Order

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path[:0] = [str(Path(__file__).resolve().parents[1] / folder) for folder in ("core", "dashboard")]

import cofail
from cofail.collectivity.all_pairs import survey
from cofail.collectivity.api import found
from cofail.collectivity.sampling import PairsOptions
from cofail.failure.lookahead import lookahead
from cofail.grids.catalogue import CASES
from cofail.output.documents.report import render
from cofail.security.scope import FINDINGS_TO_READ
from cofail.security.settings import Settings
from cofail_app.tasks import estimates

MOST_SECONDS = 40
GRIDS = [
    "case39",
    "case_RTS_GMLC",
    "case_ACTIVSg500",
    "germany",
    "case1354pegase",
    "case_ACTIVSg2000",
    "case9241pegase",
]
AC = [name for name in GRIDS if name != "germany"]
LATTICES = ["lattice:30x30", "lattice:100x100"]
MEMORY = 120 * 2**20


def screen(grid, progress, ac=None, **options):
    """As the Screen page does it, with the copy that is stored."""
    result = cofail.screen(
        grid, ac=bool(ac), top=0, max_findings=FINDINGS_TO_READ, threads=1, progress=progress, **options
    )
    pickle.dumps(result)
    return result


def relief(grid, progress, **options):
    return cofail.relieve(grid, CASES[grid.name].showcase, top=8, progress=progress, **options)


def series(grid, progress, n_snapshots, **options):
    return cofail.timeseries(grid, snapshots=slice(n_snapshots), top=500, threads=1, progress=progress, **options)


def comparison(grid, progress, **options):
    edits = ({}, {"double": CASES[grid.name].showcase[:1]})
    return cofail.compare(
        *(cofail.screen(grid, ac=False, threads=1, progress=progress, **options, **edit) for edit in edits)
    )


WORK = {
    "screen": screen,
    "report": lambda grid, progress: render(grid, Settings(), screen(grid, progress, new_only=True)),
    "relief": relief,
    "timeseries": series,
    "comparison": comparison,
    "reinforcement": lambda grid, progress: cofail.reinforce(grid, threads=1, progress=progress),
    "lookahead": lambda grid, progress: lookahead(grid, [0], progress),
    "finder": lambda grid, progress: found(grid, "braess", 0, 50, 1, progress),
    "pairs": lambda grid, progress, **options: survey(
        grid, PairsOptions(**options), examples=True, memory=MEMORY, progress=progress
    ),
}
RUNS = [
    ("screen", {"order": 1}, GRIDS[1::2] + GRIDS[-1:]),
    ("screen", {"new_only": True}, GRIDS),
    ("screen", {}, GRIDS),
    ("screen", {"with_generators": True}, GRIDS),
    ("screen", {"order": 3}, GRIDS[:-1]),
    ("screen", {"order": 1, "ac": Order.SINGLES}, AC),
    ("screen", {"ac": Order.PAIRS}, AC),
    ("screen", {"ac": Order.PAIRS, "ac_all": True}, AC[:3]),
    ("relief", {}, GRIDS),
    ("relief", {"secure": True}, GRIDS),
    ("timeseries", {"n_snapshots": 24}, ["case_RTS_GMLC", "germany"]),
    ("timeseries", {"n_snapshots": 24, "new_only": True}, ["case_RTS_GMLC", "germany"]),
    ("timeseries", {"n_snapshots": 8784, "new_only": True}, ["case_RTS_GMLC"]),
    ("timeseries", {"n_snapshots": 168, "new_only": True}, ["case_ACTIVSg500", "case1354pegase", "case9241pegase"]),
    ("timeseries", {"n_snapshots": 1000, "new_only": True}, ["case_ACTIVSg2000"]),
    ("comparison", {}, GRIDS[1::2] + GRIDS[-1:]),
    ("reinforcement", {}, GRIDS),
    ("lookahead", {}, GRIDS[-3:] + LATTICES),
    ("finder", {}, GRIDS[-3:] + LATTICES),
    ("pairs", {}, GRIDS[1:3] + GRIDS[-3:] + LATTICES),
    ("pairs", {"norm": 1}, GRIDS[-3:]),
    ("pairs", {"distances": True}, GRIDS[1:3] + GRIDS[-3:]),
    ("report", {}, GRIDS),
]


def megabytes(name):
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure(kind, name, options):
    grid, reached = cofail.load(name), ""
    if kind == "timeseries" and not grid.snapshots:
        with tempfile.TemporaryDirectory() as folder:
            rows = (f"{hour},{0.85 + 0.15 * math.sin(hour / 3.83):.3f}" for hour in range(options["n_snapshots"]))
            (profile := Path(folder) / "load.csv").write_text("\n".join(["hour,factor", *rows, ""]))
            grid = cofail.load(name, profile=profile)
    guess, began = getattr(estimates, kind)(grid, **options), time.process_time()

    def progress(share, stage):
        nonlocal reached
        if time.process_time() - began > MOST_SECONDS:
            reached = f"stopped at {share:.0%} of '{stage}'"
            raise TimeoutError

    with suppress(TimeoutError):
        WORK[kind](grid, progress, **options)
    used, seconds = megabytes("VmHWM") - megabytes("RssFile"), time.process_time() - began
    print(
        f"{kind:13} {name:17} {' '.join(f'{key}={value}' for key, value in options.items()):32} "
        f"{used:4.0f} MB of {guess[0]:5.0f}  {seconds:6.2f} s of {guess[1]:8.2f}  {reached}"
    )
    return used <= guess[0]


def main():
    if sys.argv[1:2] == ["--one"]:
        sys.exit(not measure(*json.loads(sys.argv[2])))
    runs = [(kind, name, options) for kind, options, names in RUNS for name in names if kind in (sys.argv[1:] or WORK)]
    beyond = [subprocess.run([sys.executable, __file__, "--one", json.dumps(run)]).returncode for run in runs]
    sys.exit("Some study took more memory than its estimate." if any(beyond) else 0)


if __name__ == "__main__":
    main()
