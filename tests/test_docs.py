"""Every example in the README and the docs runs, and every link between them leads somewhere.

A `python` block runs after those above it on its page. In an `sh` block, each `cofail` command runs.
"""

import re
import runpy
import shlex
import shutil

import pytest

from support.command import run
from support.files import ROOT

README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))


def blocks(page):
    return re.findall(r"^```(\w*)(?: (\S+))?\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [README, *(pytest.param(page, marks=pytest.mark.slow) for page in DOCS)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests/io/samples/matpower/clean.m", "grid.m")
    names = {}
    for language, file, code in blocks(page):
        if file:  # a block that shows a file is titled with its name
            (tmp_path / file).parent.mkdir(exist_ok=True)
            (tmp_path / file).write_text(code)
        elif language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language in ("sh", "console"):
            for line in re.findall(r"^(?:\$ )?cofail (?!serve)(.*)", code.replace("\\\n", " "), re.MULTILINE):
                result = run(*shlex.split(line, comments=True))
                assert result.exit_code == 0, (line, result.stderr)
                if language == "console":  # one command, and the start of what it prints
                    assert result.stdout.split()[: len(shown := code.partition("\n")[2].split())] == shown


@pytest.mark.parametrize("page", [README, *DOCS], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_reference_is_that_of_todays_docstrings():
    script = runpy.run_path(ROOT / "scripts/write_reference.py")
    assert script["PAGE"].read_text() == script["reference"](), "run scripts/write_reference.py"
