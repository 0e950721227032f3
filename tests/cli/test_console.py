"""What the command prints where its output is not a UTF-8 terminal."""

import re

import pytest
from click.testing import CliRunner

from cofail_app.cli import main, progress
from support.command import run
from support.servers import until

COMMANDS = main.list_commands(None)
RUNS = [
    "cases",
    "check case39",
    "fail case39 5-6 6-7",
    "fail inversion 2-3 2-5",
    "pairs case30 --distances",
    "find inversion inversion",
    "screen case39",
    "relieve case39 5-6 6-7",
    "cascade case39 5-6 6-7",
    "fail case39 5-66",
]


def printed(encoding, *arguments):
    result = CliRunner(charset=encoding).invoke(main, arguments, catch_exceptions=False)
    return result.output_bytes.decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
@pytest.mark.parametrize("line", ["-h", *(f"{name} -h" for name in COMMANDS), *RUNS])
def test_a_console_with_no_greek_loses_no_character(encoding, line):
    whole, narrow = printed("utf-8", *line.split()), printed(encoding, *line.split())
    assert (narrow.count("?"), narrow.count("\\")) == (whole.count("?"), whole.count("\\"))
    assert narrow.count("xi") == whole.count("xi") + whole.count("ξ")
    assert narrow.count("Lambda") == whole.count("Λ")


def test_names_stay_distinct_and_tables_stay_aligned(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,x\nŁódź,Köln,1\nKöln,Ξ,1\nΞ,Łódź,1\n", "utf-8")
    (tmp_path / "nodes.csv").write_text("node,injection\nŁódź,3\nKöln,-3\nΞ,0\n", "utf-8")
    rows = [line for line in printed("cp1252", "fail", str(tmp_path), "@1").splitlines() if "|" in line]
    assert any("Xi-\\u0141ód\\u017a" in row for row in rows)
    assert len({row.index("|") for row in rows}) == 1


def test_long_work_writes_a_line_now_and_then(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 3600)
    assert run("screen", "case30", "--no-ac").stderr.count("done after") == 0
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0.05)
    with progress.progress_bar("Screening") as advance:
        advance(0.25, "Pairs")
        said = until(lambda: (found := capsys.readouterr()).err.endswith("\n") and found)
    assert said.out == ""
    assert re.match(r"Pairs: 25% done after \d+ s\n", said.err)
