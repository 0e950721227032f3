"""Small files as other tools export them. `expected.json` says what is special about each."""

import json

import numpy as np
import pytest

import cofail
from support.formats import SAMPLES, flows

EXPORTS = SAMPLES / "exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text())


def load(name):
    return cofail.load(next(path for path in (EXPORTS / name, EXPORTS / f"{name}.gz") if path.exists()))


def having(key):
    return pytest.mark.parametrize("name", [name for name, expected in EXPECTED.items() if key in expected])


@having("flows")
def test_flows_by_their_ends(name):
    grid = load(name)
    ends = zip(grid.links.start, grid.links.end, strict=True)
    found = sorted(zip([(grid.node_ids[a], grid.node_ids[b]) for a, b in ends], flows(grid).values(), strict=True))
    expected = sorted(((start, end), flow) for start, end, flow in EXPECTED[name]["flows"])
    assert [ends for ends, _ in found] == [ends for ends, _ in expected]
    assert [flow for _, flow in found] == pytest.approx([flow for _, flow in expected], abs=1e-4)


@having("flows_by_id")
def test_flows_by_id(name):
    assert flows(load(name)) == pytest.approx(EXPECTED[name]["flows_by_id"], abs=1e-3)


def test_a_correction_table_over_angles():
    sizes = np.abs(list(flows(load("shifter-table.raw")).values()))
    assert sizes == pytest.approx(EXPECTED["shifter-table.raw"]["sizes"], abs=1e-3)


def test_the_sign_of_a_three_winding_impedance_is_dropped():
    found = flows(load("negative-vk.json"))
    assert [found["T0:hv"], found["T1:hv"]] == pytest.approx(EXPECTED["negative-vk.json"]["sizes"])


def test_ratings_and_capacities():
    assert cofail.fail(load("rated-voltage.json"), []).peak.base == pytest.approx(
        EXPECTED["rated-voltage.json"]["peak"]
    )
    assert list(load("pypsa-typed-extendable").ratings) == [300]
    retired = load("pypsa-retired")
    assert (retired.generator_ids, list(retired.point.generators.maximum)) == (("g1", "old"), [200, 0])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no-closing-q.raw", "line 'Q'"),
        ("full-case-ic1.raw", "IC = 1"),
        ("raw-missing-line.raw", "title line is missing"),
        ("old-revision.raw", "revision 30"),
        ("ucte-no-sections.uct", "cut short"),
        ("two-slacks.uct", "BWEST_11 keeps its scheduled output"),
        ("pypsa-storage-only", "no generator"),
    ],
)
def test_what_was_assumed_is_said(name, words):
    assert words in " ".join(load(name).warnings)


def test_a_network_with_no_lines_is_refused_for_that():
    with pytest.raises(cofail.CofailError, match="no lines"):
        load("pypsa-no-lines.nc")
