import os
import socket
import subprocess
import sys

import pytest

from support.command import refusal, run, run_json
from support.files import MATPOWER, ROOT

SAMPLES = ROOT / "tests/io/samples/matpower"


def test_cases():
    cases = {case["name"]: case for case in run_json("cases")["cases"]}
    assert (cases["case118"]["n_nodes"], cases["case118"]["n_links"]) == (118, 186)
    assert all(case["source"] for case in cases.values())
    assert "case9241pegase" in run("cases").stdout


def test_check():
    assert run_json("check", SAMPLES / "clean.m") == {
        "schema": 1,
        "n_nodes": 6,
        "n_links": 8,
        "n_islands": 1,
        "n_bridges": 0,
        "n_unrated": 1,
        "n_base_overloads": 0,
        "total_load": 230,
        "total_generation": 215,
        "imbalance": -15,
        "warnings": [],
    }
    assert run_json("check", "case1354pegase")["n_base_overloads"] == 9


def test_warnings_go_to_stderr():
    result = run("check", SAMPLES / "island-without-reference.m")
    assert "no reference" in result.stderr
    assert "no reference" not in result.stdout


def test_fail_as_json():
    fields = run_json("fail", "amplification", "7-4", "5-8")
    link = next(link for link in fields["links"] if link["id"] == "6-9")
    assert link.pop("singles") == pytest.approx([4 / 7, 5 / 8])
    wanted = {"id": "6-9", "row": 10, "from": "6", "to": "9", "rating": 0.9, "base": 0.5, "naive": 39 / 56, "exact": 1}
    assert link == pytest.approx(wanted)
    assert fields["failed"] == ["4-7", "5-8"]
    assert fields["peak"] == pytest.approx({"base": 0.5 / 0.9, "naive": 39 / 56 / 0.9, "exact": 1 / 0.9})
    assert fields["effects"]["hidden_overload"] == ["6-9"]
    assert set(fields["pair"]) == {"xi", "lambda", "prefactor"}


def test_an_island_is_a_result():
    fields = run_json("fail", MATPOWER / "case9.m", "1-4")
    assert (fields["n_islands"], fields["lost_load"], fields["pair"]) == (2, 0, None)


def test_nothing_failed_and_nothing_rated():
    fields = run_json("fail", "case118")
    assert (fields["links"][0]["rating"], fields["links"][0]["singles"]) == (None, [])
    assert fields["peak"]["exact"] == pytest.approx(450)


@pytest.mark.parametrize(
    ("arguments", "sentence"),
    [
        ("case39 5-6 6-7", "line 4-14 carries 213% of its rating. Summing the two single outages predicts only 87%."),
        (
            "braess 7-8 2-5",
            "the largest flow is 0.5. That is lower than 0.6 with only 7-8 out and 0.522 with only 2-5 out",
        ),
        (
            "inversion 2-3 2-5",
            "from 0.1 one way to 0.125 the other way. Yet each outage alone raises that flow, by 0.0522 and 0.0429.",
        ),
        (
            "case39 1-2 8-9",
            "splits into 2 islands, and 108 MW of load is lost. "
            "The sum of the single outages does not show this split.",
        ),
        ("case39 28-29 1-2", "the outages do not affect each other"),
        ("amplification 4-7", "With link 4-7 out, the flow on link 4-5 rises from 28% to 48%"),
        ("amplification", "Nothing has failed"),
    ],
)
def test_the_verdict_leads(arguments, sentence):
    assert sentence in run("fail", *arguments.split()).stdout.splitlines()[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fail", "case39", "4-99"], "Nearest: 3-4"),
        (["fail", "case93"], "Nearest:"),
        (["check", SAMPLES / "cut-short.m", "--json"], "cut short"),
        (["check", "case39", "--snapshot", "2"], "one snapshot"),
        (["serve", "nowhere.m"], "neither a file"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, message, monkeypatch):
    monkeypatch.setenv("COFAIL_LOCAL", "0")
    assert message in refusal(*arguments)


def test_a_port_in_use_gets_a_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "cofail_app", "serve", "--no-browser", "--port", str(taken.getsockname()[1])]
        variables = os.environ | {"PYTHONPATH": f"{ROOT}/core:{ROOT}/dashboard", "COFAIL_DATA_DIR": str(tmp_path)}
        ended = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2
    assert "Choose another with --host or --port" in ended.stderr


def test_fail_and_cascade_take_a_studys_settings():
    assert run_json("fail", "case39", "6-7", "--out", "5-6")["peak"]["exact"] == pytest.approx(2.130098895)
    assert run_json("cascade", "case39", "5-6", "6-7", "--rating-factor", 2.2)["rounds"] == []
