"""With --json, stdout holds nothing else."""

import json
import subprocess
import sys

from support.files import ROOT

NOISY = """
import os, sys
sys.path[:0] = ["core", "dashboard"]
from cofail_app.cli import common, main
load = common.load_grid
common.load_grid = lambda *given, **more: os.write(1, b"from a compiled library") and load(*given, **more)
main()
"""


def test_what_a_compiled_library_prints_goes_to_stderr():
    line = [sys.executable, "-c", NOISY, "risk", "case_RTS_GMLC", "--draws", "10", "--json"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, check=True)
    assert "risk" in json.loads(done.stdout)
    assert b"from a compiled library" in done.stderr
