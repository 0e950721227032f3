"""Every single outage against pypowsybl and pandapower, with their controls on, on files that they wrote."""

import copy
import warnings

import numpy as np
import pytest

import cofail
from support import controlled, peers

pytestmark = pytest.mark.filterwarnings("ignore")

POWSYBL = {
    # By network: the outages that PowSyBl solves at least, and how many of its solutions break a reactive limit.
    "eurostag_tutorial_example1_network": (7, 0),
    "eurostag_tutorial_example1_with_more_generators_network": (7, 1),
    "eurostag_tutorial_example1_with_power_limits_network": (7, 0),
    "eurostag_tutorial_example1_with_tie_lines_and_areas": (5, 0),
    "four_substations_node_breaker_network": (33, 2),
    "metrix_tutorial_six_buses_network": (20, 6),
    "micro_grid_be_network": (16, 1),
    "micro_grid_nl_network": (13, 2),
    "ieee9": (13, 0),
    "ieee14": (25, 0),
    "ieee30": (47, 0),
    "ieee57": (87, 0),
    "ieee118": (241, 0),
    "ieee300": (400, 0),
}
PANDAPOWER = {
    "case4gs": (6, 1),
    "case5": (12, 0),
    "case6ww": (15, 1),
    "case9": (13, 0),
    "case14": (25, 0),
    "example_simple": (10, 4),
    "create_cigre_network_hv": (8, 0),
    "create_cigre_network_mv": (15, 0),
    "case24_ieee_rts": (71, 16),
    "case30": (48, 0),
    "case33bw": (33, 0),
    "case39": (56, 0),
    "case57": (82, 2, ["line 35"]),  # pandapower ends at 0.496 p.u.
    "case118": (230, 8),
    "example_multivoltage": (74, 0),
    "GBreducednetwork": (166, 0),
}
SLOW = {"ieee118", "ieee300", *list(PANDAPOWER)[8:]}


def each(table):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in table]


def assert_agrees(grid, solve, n_least, n_lawless=0, collapsed=()):
    """The peer's own solution may be physically impossible, or in the named outages a voltage collapse."""
    n_solved, differing = peers.differences(grid, solve)
    assert [differing.pop(name) for name in collapsed] == [peers.COLLAPSED] * len(collapsed)
    assert {name: text for name, text in differing.items() if text != peers.LAWLESS} == {}
    assert n_solved >= n_least
    assert len(differing) <= n_lawless


def saved_by_powsybl(network, path, *, solved=False):
    import pypowsybl as pp

    if solved:
        assert pp.loadflow.run_ac(network)[0].status.name == "CONVERGED"
    network.save(path / "grid.xiidm")
    grid = cofail.load(path / "grid.xiidm")
    return grid, peers.powsybl(pp.network.load(path / "grid.xiidm"), grid)


def saved_by_pandapower(net, path, *, solved=False):
    import pandapower as pp

    if solved:
        pp.runpp(net, enforce_q_lims=True, init="flat" if len(net.ssc) else "dc", numba=False)
    pp.to_json(net, str(path / "grid.json"))
    grid = cofail.load(path / "grid.json")
    return grid, peers.pandapower(net, grid)


@pytest.mark.parametrize("name", each(POWSYBL))
def test_the_networks_of_pypowsybl(name, tmp_path):
    import pypowsybl as pp

    assert_agrees(*saved_by_powsybl(getattr(pp.network, f"create_{name}")(), tmp_path), *POWSYBL[name])


@pytest.mark.parametrize("name", each(PANDAPOWER))
def test_the_networks_of_pandapower(name, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        import pandapower.networks

    net = peers.named(getattr(pandapower.networks, name)())
    assert_agrees(*saved_by_pandapower(net, tmp_path), *PANDAPOWER[name])


@pytest.mark.parametrize("solved", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_every_control_of_powsybl(seed, solved, tmp_path):
    grid, solve = saved_by_powsybl(controlled.powsybl_network(seed), tmp_path, solved=solved)
    assert cofail.fail(grid, [], ac=True).ac.notes == ()
    assert_agrees(grid, solve, 20)


@pytest.mark.parametrize(("seed", "solved"), [(0, False), (1, True), (2, True), (3, False)])
def test_every_control_of_pandapower(seed, solved, tmp_path):
    grid, solve = saved_by_pandapower(controlled.pandapower_net(seed), tmp_path, solved=solved)
    assert cofail.fail(grid, [], ac=True).ac.notes == ()
    assert_agrees(grid, solve, 14)


@pytest.mark.parametrize("seed", [3, 7])
def test_two_external_grids_hold_their_angles_in_dc_as_in_pandapower(seed):
    import pandapower as pp

    net = controlled.pandapower_net(seed)
    grid = cofail.from_pandapower(net)
    lines = [grid.link_ids.index(name) for name in net.line["name"]]
    for table, rows in (("line", [0]), ("line", [4, 5, 9]), ("line", [3, 7, 8, 9, 10]), ("ext_grid", [1])):
        case = copy.deepcopy(net)
        case[table].loc[rows, "in_service"] = False
        result = cofail.fail(grid, ["gen:" * (table == "ext_grid") + name for name in case[table].loc[rows, "name"]])
        if table == "ext_grid":
            sent = np.bincount(grid.links.start, result.exact, 9) - np.bincount(grid.links.end, result.exact, 9)
            case.sgen["p_mw"] = sent[6]
        pp.rundcpp(case, numba=False)
        assert result.exact[lines] == pytest.approx(case.res_line["p_from_mw"].to_numpy(), abs=1e-6)
