"""Values that were worked out elsewhere: the reference file, and the paper's small examples."""

import numpy as np
import pytest

import cofail
from cofail.failure.effects import peak
from support.files import reference


def on(result, link):
    k = result.grid.link_ids.index(link)
    return [result.base[k], *result.singles[:, k], result.naive[k], result.exact[k]]


def test_reference_failures():
    for case in reference("fail"):
        result = cofail.fail(cofail.load(case["grid"]), case["failed"])
        wanted = [case["base"], *case["singles"], case["naive"], case["exact"]]
        assert on(result, case["link"]) == pytest.approx(wanted, rel=1e-9), case["grid"]


def test_amplification_hides_an_overload():
    result = cofail.fail(cofail.load("amplification"), ["4-7", "5-8"])
    assert on(result, "6-9") == pytest.approx([0.5, 0.5714, 0.625, 0.6964, 1.0], abs=5e-5)
    assert result.effects.hidden_overload == ("6-9",)
    assert "6-9" in result.effects.amplification
    assert not result.effects.braess


def test_braess():
    result = cofail.fail(cofail.load("braess"), ["7-8", "2-5"])
    peaks = [peak(result.grid, flow) for flow in (result.base, *result.singles, result.exact)]
    assert peaks == pytest.approx([0.5893, 0.6, 0.5217, 0.5], abs=5e-5)
    assert result.effects.braess
    assert result.effects.braess_gain == pytest.approx(1 - 0.5 / (12 / 23))
    assert result.effects.naive_braess
    assert result.effects.relief


def test_sign_inversion():
    result = cofail.fail(cofail.load("inversion"), ["2-3", "2-5"])
    base, first, second, _, exact = -np.array(on(result, "5-8"))
    assert [base, first - base, second - base, exact - base] == pytest.approx([0.1, 0.0522, 0.0429, -0.225], abs=5e-5)
    assert result.effects.sign_inversion == result.effects.reversing_inversion == ("5-8",)


def test_the_first_screen():
    result = cofail.fail(cofail.load("case39"), ["5-6", "6-7"])
    assert np.abs(on(result, "4-14")[-2:]) / 500 == pytest.approx([0.8685691236134073, 2.130098895102658])
    assert result.effects.hidden_overload[0] == "4-14"
