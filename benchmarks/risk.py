"""Cascades of a storm, beside a loop over `cofail.cascade` of an earlier release.

    git worktree add ../released 9ec72cc && .venv/bin/python benchmarks/risk.py ../released

Both follow the same sets of failures, on one core, without their imports and reading. Then the command runs with few
and with many draws, for its memory.
"""

import json
import os
import subprocess
import sys
from dataclasses import replace

from measuring import command, timed

LOOP = """
import json, sys, time, cofail
grid, sets = cofail.load(sys.argv[1]), json.load(sys.stdin)
cofail.cascade(grid, sets[0])
began = time.process_time()
n_rounds = sum(len(cofail.cascade(grid, failed).rounds) for failed in sets)
print(json.dumps([(time.process_time() - began) / len(sets), n_rounds / len(sets)]))
"""


def main(released):
    for draws in (10_000, 200_000):
        run = command("risk", "germany", "--storm", "8.8,51.4,120,0.3", "--draws", draws, "--threads", 1)
        print(f"germany, {draws:>7,} draws {run}")

    import cofail
    from cofail.failure.risk.cascades import Cascades
    from cofail.failure.risk.hazards import hazards_of
    from cofail.failure.risk.storms import typical_storm
    from cofail.security.rules import Thresholds

    for name in ("germany", "case_ACTIVSg2000"):
        grid = cofail.load(name)
        storm = replace(typical_storm(grid), probability=0.6)
        hazards = hazards_of(grid, None, [storm])
        drawn = [own.members for seed in range(3000) if (own := hazards.drawn(seed))]
        position = {member: k for k, member in enumerate(hazards.members)}
        sets = [[position[member] for member in own] for own in drawn]
        ours = timed(lambda: Cascades(grid, hazards.members, Thresholds()).follow(sets))[1] / len(sets)  # noqa: B023
        loop = subprocess.run(
            [sys.executable, "-c", LOOP, name],
            input=json.dumps([[member.name for member in own] for own in drawn[:200]]),
            env=os.environ | {"PYTHONPATH": f"{released}/core", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            check=True,
        )
        theirs, n_rounds = json.loads(loop.stdout)
        print(
            f"{name}, storm {storm}, {n_rounds:.1f} rounds: "
            f"{1e3 * ours:.3f} ms against {1e3 * theirs:.1f} ms, {theirs / ours:.0f} times"
        )


if __name__ == "__main__":
    main(sys.argv[1])
