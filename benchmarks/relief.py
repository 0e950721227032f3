"""The first plan for the worst outages: whether pypowsybl confirms it, and its time beside an older commit.

make bench-setup && .venv/bin/python benchmarks/relief.py [--beside COMMIT] [GRID…]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from measuring import ROOT

sys.path.append(str(ROOT / "tests"))

GRIDS = ("case_RTS_GMLC", "case_ACTIVSg500", "case_ACTIVSg2000")

TIMER = """
import json, sys, time, cofail
grid, seconds = cofail.load(sys.argv[1]), []
for failed in json.loads(sys.argv[2]):
    began = time.process_time()
    cofail.relieve(grid, failed)
    seconds.append(time.process_time() - began)
print(json.dumps(seconds))
"""


def worst_outages(name):
    """Take the 20 pairs with the highest new overload in lightsim2grid's AC screen."""
    rows = json.loads((ROOT / "tests/reference/ac-screen" / f"{name}.json").read_text())["overloads"]
    return [row[:2] for row in sorted(rows, key=lambda row: -row[3])[:20]]


def worst_in_dc(name):
    import cofail

    return list(dict.fromkeys(row.failed for row in cofail.screen(cofail.load(name), ac=False).contingencies))[:20]


def seconds(core, name, outages):
    line = [sys.executable, "-c", TIMER, name, json.dumps(outages)]
    return json.loads(subprocess.check_output(line, env=os.environ | {"PYTHONPATH": str(core)}))


def summary(each):
    return f"median {statistics.median(each):.2f} s, longest {max(each):.1f} s"


def confirmed(name, outages):
    import cofail
    from support.plans import solved_by_powsybl, violations

    grid, holding, agreed, stopping = cofail.load(name), 0, 0, 0
    base = solved_by_powsybl(grid)
    for failed in outages:
        for plan in cofail.relieve(grid, failed).plans[:1]:
            holding, found = holding + plan.holds_in_ac, violations(grid, failed, plan, base)
            agreed, stopping = agreed + (not found), stopping + bool(plan.below_minimum)
            if found:
                print(f"  {' + '.join(failed)}: holds_in_ac={plan.holds_in_ac}, and pypowsybl finds {found[:3]}")
    return f"{holding} hold in AC, {agreed} in pypowsybl, {stopping} shut a generator down"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("grids", nargs="*", default=GRIDS)
    parser.add_argument("--beside", default="9ec72cc")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", arguments.beside, "core"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", old], input=archive, check=True)
        cores, times = {"now": ROOT / "core", f"at {arguments.beside}": f"{old}/core"}, defaultdict(list)
        for name in arguments.grids:
            for model, outages in (("AC", worst_outages(name)), ("DC", worst_in_dc(name))):
                print(f"{name}, the {len(outages)} worst in {model}: {confirmed(name, outages)}", flush=True)
                for label, core in cores.items():
                    times[label] += (each := seconds(core, name, outages))
                    print(f"  {label}: {summary(each)}", flush=True)
        for label, each in times.items():
            print(f"All {len(each)} outages, {label}: {summary(each)}")
