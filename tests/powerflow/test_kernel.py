"""The compiled kernel against plain Newton, and its compilation."""

import os
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import cofail
from cofail.model.contingency import numbered
from cofail.powerflow.ac import newton
from cofail.powerflow.ac.kernel import compiler
from cofail.powerflow.ac.solver import ac_solver
from support import controlled
from support.ac import in_the_kernel
from support.files import ROOT
from support.grids import random_ac_grid


def every_pair(grid):
    return list(combinations(range(len(grid.links) + len(grid.generators)), 2))


def by_case(grid, rows):
    solutions, batch = in_the_kernel(grid, rows)
    return {case: some.row(row) for some in solutions for row, case in enumerate(some.cases.tolist())}, batch


def assert_as_plain_newton(grid, rows, monkeypatch, most_plain):
    """`most_plain` is the share of the cases that the kernel may leave to plain Newton."""
    route, plain, calls = ac_solver(grid).route, newton.newton, set()
    with monkeypatch.context() as patch:
        patch.setattr(newton, "newton", lambda *given: calls.add(given[1].data.tobytes()) or plain(*given))
        found, _ = by_case(grid, rows)
    for case, row in enumerate(rows):
        expected, names = route.solve(0, numbered(grid, row), 1e-8), numbered(grid, row).failed
        assert (case in found) == (expected is not None), names
        if expected is not None:
            assert np.abs(found[case].voltage) == pytest.approx(np.abs(expected.voltage), abs=2e-5), names
            assert found[case].sizes() == pytest.approx(expected.sizes(), abs=0.02), names
            assert found[case].lost_load == pytest.approx(expected.lost_load), names
    assert len(calls) <= most_plain * len(rows)


@pytest.mark.parametrize(("seed", "options"), [(1, {}), (2, {"ties": True}), (3, {"ties": True}), (4, {})])
@pytest.mark.parametrize("slack", ["auto", "generators"])
def test_islands_ties_generators_and_a_spread_slack(seed, options, slack, monkeypatch):
    grid = replace(random_ac_grid(seed, most_nodes=9, **options), slack=slack)
    assert_as_plain_newton(grid, every_pair(grid), monkeypatch, 0.25)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4, 5))])
def test_every_control(seed, tmp_path, monkeypatch):
    network = controlled.powsybl_network(seed)
    if seed % 2:
        network.create_extensions("hvdcAngleDroopActivePowerControl", id="VSC", droop=8, p0=20, enabled=True)
    network.save(tmp_path / "grid.xiidm")
    for grid in (cofail.load(tmp_path / "grid.xiidm"), cofail.from_pandapower(controlled.pandapower_net(seed))):
        assert_as_plain_newton(grid, every_pair(grid), monkeypatch, 0.25)


@pytest.mark.slow
def test_every_pair_of_rts(monkeypatch):
    grid = cofail.load("case_RTS_GMLC")
    assert_as_plain_newton(grid, list(combinations(range(len(grid.links)), 2)), monkeypatch, 0.02)


def test_a_result_does_not_depend_on_the_cases_beside_it():
    grid = cofail.load("case118")
    rows = list(combinations(range(40), 2))
    shuffled = random.Random(1).sample(rows, len(rows))
    (first, batch), (second, _) = by_case(grid, rows), by_case(grid, shuffled)
    assert {rows[k]: one.voltage.tobytes() for k, one in first.items()} == {
        shuffled[k]: one.voltage.tobytes() for k, one in second.items()
    }
    assert batch.steps.mean() < 0.7 * by_case(grid, [(*row, -1) for row in rows])[1].steps.mean()


def test_a_pair_at_the_edge_of_collapse_is_solved_as_lightsim2grid_solves_it():
    grid = cofail.load("case_RTS_GMLC")
    vm = cofail.fail(grid, ["309-311", "312-313"], ac=True).ac.vm
    assert vm[grid.node_ids.index("309")] == pytest.approx(0.8074, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["x86_64-linux-musl", "x86_64-windows-gnu", "aarch64-macos", "aarch64-linux-gnu"])
def test_it_compiles_for_other_systems_with_no_warning_and_no_library(target, tmp_path):
    strict = ["-Wl,-z,defs"] if "linux" in target else []
    assert compiler.build(tmp_path / "kernel", "-target", target, "-Wall", "-Wextra", "-Werror", *strict).stat().st_size


def test_it_is_compiled_once_with_a_notice_and_never_for_one_failure(tmp_path):
    """A file in place of `__pycache__` stands for a read-only install, whoever runs the test."""
    shutil.copytree(ROOT / "core", tmp_path / "core", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "core/cofail/powerflow/ac/kernel/__pycache__").touch()
    (tmp_path / "blocked").touch()

    def run(code, cache):
        home = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(tmp_path / cache))
        command = [sys.executable, "-c", f"import cofail; grid = cofail.load('case39'); {code}"]
        environment = os.environ | home | {"PYTHONPATH": str(tmp_path / "core")}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    screen = "print(cofail.screen(grid, order=1).ac.counts.solved)"
    assert run("cofail.fail(grid, ['1-2'], ac=True); cofail.screen(grid, ac=False)", "cache").stderr == ""
    for cache, n_notices in (("cache", 1), ("cache", 0), ("blocked", 1)):
        done = run(screen, cache)
        assert (done.stdout, done.stderr.count("Compiling the solver")) == ("46\n", n_notices)
