"""Time and memory for long lists and long profiles at two lengths, and to refuse a rule that is past the limit.

python benchmarks/long_files.py
"""

import json
import random
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

from measuring import command, timed

LINKS = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 8), (8, 9), (10, 11), (13, 14), (15, 16), (17, 18)]
"""Some lines of case39."""


def write_list(path, n):
    rng = random.Random(1)
    groups = ((f"P{k % 7 + 1}-{k}", rng.sample(LINKS, 2)) for k in range(n))
    with path.open("w") as file:
        if path.suffix == ".json":
            items = (
                json.dumps({"id": name, "elements": [{"id": f"{a}-{b}", "type": "LINE"} for a, b in pair]})
                for name, pair in groups
            )
            file.write('{"contingencies": [' + next(items))
            file.writelines(f",\n{item}" for item in items)
            file.write("]}")
            return
        head, entry, member, end = {
            ".csv": ("name,link1,link2\n", "{}{}\n", ",{}-{}", ""),
            ".con": ("", "CONTINGENCY '{}'\n{}END\n", "OPEN BRANCH FROM BUS {} TO BUS {} CKT 1\n", "END\n"),
            ".aux": (
                "Contingency (Name)\n{\n",
                '"{}"\n<SUBDATA CTGElement>\n{}</SUBDATA>\n',
                '"BRANCH {} {} 1 OPEN"\n',
                "}\n",
            ),
        }[path.suffix]
        file.write(head)
        file.writelines(entry.format(name, "".join(member.format(*ends) for ends in pair)) for name, pair in groups)
        file.write(end)


def write_profile(path, years):
    hours = (datetime(2011, 1, 1) + timedelta(hours=k) for k in range(8760 * years))
    with path.open("w") as file:
        if path.stem == "by-row":
            file.write("Balancing Authority,UTC Time at End of Hour,Demand (MW)\n")
            file.writelines(
                f'{area},{hour:%m/%d/%Y %I:%M:%S %p},"1,{hour.hour:03}"\n' for hour in hours for area in "123"
            )
        else:
            file.write("Time (UTC),1,2,3\n")
            file.writelines(
                f"{hour:%d.%m.%Y %H:%M} - {hour + timedelta(hours=1):%d.%m.%Y %H:%M},2000,{1200 + hour.hour},2400\n"
                for hour in hours
            )


def main(folder):
    print(f"{'the single outages, for comparison':45}", command("screen", "case39", "--no-ac", "--order", 1))
    for suffix in (".con", ".csv", ".aux", ".json"):
        for n in (10_000, 100_000):
            write_list(path := folder / f"list{suffix}", n)
            run = command("screen", "case39", "--no-ac", "--threads", 1, "--contingencies", path)
            assert run.fields["counts"]["contingencies"] == n
            print(f"{f'reading and screening {n:,} entries, {suffix}':45}", run, flush=True)
    for layout in ("by-column", "by-row"):
        for years in (1, 10):
            write_profile(path := folder / f"{layout}.csv", years)
            run = command("check", "case39", "--profile", path, "--snapshot", 8760 * years - 1)
            print(f"{f'reading {years} years of hours, areas {layout}':45}", run, flush=True)
    (path := folder / "rule.con").write_text("DOUBLE BRANCH IN AREA 0\nEND\n")
    line = [sys.executable, "-m", "cofail_app", "screen", "case9241pegase", "--contingencies", path]
    wall, _, ended = timed(lambda: subprocess.run(line, capture_output=True, text=True, check=False))
    print(f"{'refusing a rule':45} {wall:7.2f} s", ended.stderr.splitlines()[-1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
