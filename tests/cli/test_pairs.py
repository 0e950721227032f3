import csv

import numpy as np
import pytest

import cofail
from cofail.output.sentences.pairs import headline
from support.command import refusal, run, run_json
from support.grids import small_grid


def test_pairs_as_json_and_csv(tmp_path):
    fields = run_json("pairs", "case30", "--norm", "inf", "--distances", "--csv", tmp_path / "pairs.csv")
    assert (fields["n_links"], fields["n_pairs"], fields["sample"]) == (41, 677, None)
    assert fields["pearson"] == pytest.approx(0.9461, abs=1e-4)
    assert fields["kendall"]["rerouting"] < 0 > fields["kendall"]["geodesic"]
    with (tmp_path / "pairs.csv").open() as file:
        rows = list(csv.DictReader(file))
    xi, lambda_ = ([float(row[name]) for row in rows] for name in ("xi", "lambda"))
    assert np.corrcoef(xi, lambda_)[0, 1] == pytest.approx(fields["pearson"])
    assert {row["rerouting"] for row in rows if row["lambda"] == "0"} == {""}


def test_pairs_in_words(tmp_path):
    text = run("pairs", "case118", "--distances", "--plot", tmp_path / "plots.html").stdout
    for part in ("14,289 pairs", "0.9839", "−0.7045", "with a radial branch", "together split the grid", "dangerous"):
        assert part in text
    assert (tmp_path / "plots.html").read_text(encoding="utf-8").count("<figure>") == 8


def test_a_sample_is_declared():
    assert run_json("pairs", "case118", "--sample", 2000, "--seed", 4)["sample"]["seed"] == 4
    assert "a sample of" in run("pairs", "case118", "--sample", 2000).stdout


@pytest.mark.parametrize(
    ("links", "why"),
    [
        ([(1, 2), (2, 3)], "has no loops,"),
        ([(1, 2), (1, 2), (1, 2)], "no loops once parallel branches are merged"),
        ([(1, 2), (2, 3), (3, 1), (3, 4)], "a single loop"),
        ([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3)], "No two loops share a branch"),
    ],
)
def test_a_grid_with_too_few_loops_says_why(links, why):
    grid = small_grid([(*ends, 1) for ends in links], {1: 1, 2: -1})
    result = cofail.pairs(grid, distances=True)
    assert (result.pearson, result.pearson_log, result.min_ratio, result.kendall["geodesic"]) == (None,) * 4
    assert why in headline(result)
    assert cofail.find(grid, "braess").n_pairs == cofail.find(grid, "inversion").n_pairs == 0


def test_nothing_to_plot_is_no_error():
    assert run_json("pairs", "lattice:2x2")["pearson"] is None
    assert "single loop" in run("pairs", "lattice:2x2").stdout


def test_find():
    fields = run_json("find", "case118", "braess", "--min", 0.01, "--top", 3)
    assert (fields["n_pairs"], len(fields["cases"])) == (61, 3)
    best = fields["cases"][0]
    assert run_json("fail", "case118", *best["failed"])["effects"]["braess_gain"] == pytest.approx(best["size"])
    assert (
        "10 pairs of branches show a sign inversion of more than 1 MW"
        in run("find", "case39", "inversion", "--min", 1).stdout
    )
    assert "predicts it" in run("find", "braess", "braess").stdout


def test_bad_input(tmp_path):
    assert "smallest size" in refusal("find", "case30", "braess", "--min", "-1")
    assert "cannot be written" in refusal("pairs", "case30", "--csv", tmp_path / "no" / "pairs.csv")
    assert "neither a file" in refusal("paper", "--scandinavia", tmp_path / "absent.csv")
