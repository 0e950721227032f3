"""cofail runs wherever it is put: from a wheel, from a git URL, and under the Procfile."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request

import pytest

from support.files import ROOT
from support.serving import served


def run(*command, **options):
    ended = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.fixture
def clone(tmp_path):
    """The working tree, as a repository of its own somewhere else."""
    folder = tmp_path / "moved"
    ignore = shutil.ignore_patterns(".*", "__pycache__", "dist", "build", "tests")
    shutil.copytree(ROOT, folder, ignore=ignore)
    for arguments in ("init -q", "add -A", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        run("git", *arguments.split(), cwd=folder)
    return folder


def assert_serves_its_assets(site):
    page = urllib.request.urlopen(site).read().decode()
    script = re.search(r'src="(/assets/map/map\.js[^"]*)"', page)[1]
    assert "linkPoint" in urllib.request.urlopen(site + script).read().decode()


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.slow
def test_an_install_runs_outside_the_checkout(clone, tmp_path, route):
    source, target = f"git+{clone.as_uri()}", tmp_path / "installed"
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", clone)
        (source,) = (tmp_path / "dist").glob("*.whl")
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", target, source)
    shutil.rmtree(clone)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert run(sys.executable, "-c", "import cofail; print(cofail.__file__)", **options).startswith(str(target))
    fields = json.loads(run(target / "bin/cofail", "fail", "case39", "5-6", "6-7", "--json", **options))
    assert fields["peak"]["exact"] == pytest.approx(2.130098895)
    run(target / "bin/cofail", "screen", "case30", "--report", "report.html", **options)  # it needs the templates
    assert "Outage study of case30" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (target / "cofail/output/maps/data/land.json.gz").is_file()
    with served(tmp_path, [target / "bin/cofail"], cwd=tmp_path, PYTHONPATH=str(target), BROWSER="true") as site:
        assert_serves_its_assets(site)


@pytest.mark.slow
def test_the_procfile_runs_a_moved_checkout(clone, tmp_path):
    (line,) = re.findall(r"^web: (.*)", (clone / "Procfile").read_text(), re.MULTILINE)
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    with served(tmp_path, ["bash", "-c", f"exec env {line}"], cwd=clone, PATH=path) as site:
        assert_serves_its_assets(site)


def test_requirements_are_the_projects_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (ROOT / "requirements.txt").read_text().splitlines() == project["dependencies"]


def test_the_library_imports_no_front_end():
    code = """
import importlib, pkgutil, sys, cofail
for module in pkgutil.walk_packages(cofail.__path__, "cofail."):
    importlib.import_module(module.name)
assert all(not isinstance(getattr(cofail, name), type(sys)) for name in cofail.__all__)
print(sorted({"dash", "plotly", "flask", "cofail_app"} & set(sys.modules)))
"""
    assert run(sys.executable, "-c", code, env=os.environ | {"PYTHONPATH": str(ROOT / "core")}) == "[]\n"
