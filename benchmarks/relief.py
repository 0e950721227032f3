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
    each = json.loads(subprocess.check_output(line, env=os.environ | {"PYTHONPATH": str(core)}))
    return f"median {statistics.median(each):.2f} s, longest {max(each):.1f} s"


def confirmed(name, outages):
    import cofail
    from support.plans import solved_by_powsybl, violations

    grid, holding, agreed, in_range = cofail.load(name), 0, 0, 0
    base = solved_by_powsybl(grid)
    for failed in outages:
        for plan in cofail.relieve(grid, failed).plans[:1]:
            holding, found = holding + plan.holds_in_ac, violations(grid, failed, plan, base)
            agreed, in_range = agreed + (not found), in_range + (not found and not plan.below_minimum)
            if found:
                print(f"  {' + '.join(failed)}: holds_in_ac={plan.holds_in_ac}, and pypowsybl finds {found[:3]}")
    return f"{holding} hold in AC, {agreed} in pypowsybl, {in_range} of them with no generator below its minimum"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("grids", nargs="*", default=GRIDS)
    parser.add_argument("--beside", default="9ec72cc")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", arguments.beside, "core"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", old], input=archive, check=True)
        for name in arguments.grids:
            for model, outages in (("AC", worst_outages(name)), ("DC", worst_in_dc(name))):
                print(f"{name}, the {len(outages)} worst in {model}: {confirmed(name, outages)}", flush=True)
                print(f"  now: {seconds(ROOT / 'core', name, outages)}", flush=True)
                print(f"  at {arguments.beside}: {seconds(f'{old}/core', name, outages)}", flush=True)
