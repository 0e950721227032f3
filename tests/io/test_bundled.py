"""The bundled grids that come from other sources than MATPOWER alone."""

import numpy as np
import pytest

import cofail
from cofail.grids.catalogue import CASES
from cofail.io.study import write_study
from support.command import refusal, run_json
from support.files import reference
from support.formats import flows, opened


@pytest.fixture(scope="module")
def germany():
    return cofail.load("germany")


def test_germany_gives_the_flows_of_pypsa(germany):
    expected = reference("scigrid-de")
    for time, values in expected["snapshots"].items():
        grid = germany.at(germany.snapshots.labels.index(time))
        name = {key: f"line:{key}" if f"line:{key}" in grid.link_ids else key for key in values["base"]}
        result = cofail.fail(grid, [name[key] for key in expected["outage"]])
        at = [grid.link_ids.index(link) for link in name.values()]
        assert result.base[at] == pytest.approx(list(values["base"].values()), abs=1e-3)
        assert result.exact[at] == pytest.approx(list(values["outage"].values()), abs=1e-3)
        assert np.abs(result.exact / grid.ratings).max() == pytest.approx(values["outage_peak"], abs=1e-6)


def test_germany_has_its_places_its_credit_and_24_balanced_hours(germany):
    nodes = germany.nodes
    assert (nodes.names[0], nodes.x[0], nodes.y[0]) == ("Hannover/West", 9.52257596986, 52.3604090558)
    assert (germany.network.geographic, len(germany.snapshots), "ODbL" in germany.source) == (True, 24, True)
    assert max(abs(germany.at(hour).injection.sum()) for hour in range(24)) < 1e-2


def test_the_showcase_of_germany_hides_an_overload_in_dc_and_has_an_ac_solution(germany):
    result = cofail.fail(germany, CASES["germany"].showcase, ac=True)
    assert "80" in result.effects.hidden_overload
    assert result.ac.converged


def test_a_snapshot_of_a_bundled_grid_or_a_study_can_be_chosen(germany):
    evening = flows(germany.at(18))
    assert flows(cofail.load("germany", snapshot=18)) == evening != flows(germany)
    assert {link["id"]: link["base"] for link in run_json("fail", "germany", "--snapshot", 18)["links"]} == evening
    assert flows(opened({"study.json": write_study(germany, [], {})}, snapshot=18).grid) == evening
    assert "snapshots 0 to 23" in refusal("check", "germany", "--snapshot", 24)
    assert "one snapshot only" in refusal("check", "case39", "--snapshot", 1)


def test_rts_gmlc_has_its_coordinates_and_names():
    grid = cofail.load("case_RTS_GMLC")
    nodes, names = grid.nodes, grid.network.generators.names
    assert (nodes.names[0], nodes.x[0], nodes.y[0]) == ("Abel", -113.835641977, 33.3961032628)
    assert (grid.network.geographic, grid.generator_ids[:2], len(set(names))) == (True, ("101", "101/2"), 158)
    assert [names[row] for row in (2, 20, 32, 68, 73, 80, 116, 138, 157)] == [
        *("101_STEAM_3", "123_CT_1", "213_CC_3", "322_CT_5", "121_NUCLEAR_1"),
        *("201_HYDRO_4", "212_CSP_1", "313_RTPV_13", "313_STORAGE_1"),
    ]
