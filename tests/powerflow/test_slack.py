"""Who takes up the imbalance, in DC and in AC."""

import numpy as np
import pytest

import cofail
from cofail.model.builder import Generator, GridBuilder, Link, Node
from cofail.model.words import POWER
from cofail.powerflow.dc.damage import without
from cofail.result import details


def star(outputs, reference_range=(90, 110), resistance=0.0):
    """Three generators and two loads of 400 and 600 MW, each on a double line of its own to a hub."""
    builder = GridBuilder("star", POWER)
    for name, load in (("hub", 0), ("r", 0), ("a", 0), ("b", 0), ("c", 400), ("d", 600)):
        builder.add_node(Node(name, load, reference=name == "r"))
        for _ in range(2 * (name != "hub")):
            builder.add_link(Link(name, "hub", resistance=resistance, reactance=0.02))
    for name, output, limits in zip("rab", outputs, (reference_range, (0, 700), (0, 700)), strict=True):
        builder.add_generator(Generator(name, output, *limits, setpoint=1.0))
    return builder.build()


def injections(flows):
    return np.reshape(flows, (5, 2)).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("outputs", "slack", "expected"),
    [
        ((100, 300, 615), "auto", [85, 300, 615, -400, -600]),  # 5 MW beyond its range is within 1% of the load
        ((100, 300, 630), "auto", [100, 300, 630, -412, -618]),  # a surplus of 3% is the losses
        ((100, 400, 750), "auto", [80, 320, 600, -400, -600]),  # a larger surplus scales the generators down
        ((100, 300, 549), "auto", [100 + 10 / 11, 300 + 400 / 11, 549 + 151 / 11, -400, -600]),  # by headroom
        ((100, 300, 630), "reference", [70, 300, 630, -400, -600]),
        ((101, 303, 606), "generators", [100, 300, 600, -400, -600]),
    ],
)
def test_who_takes_the_imbalance_in_dc(outputs, slack, expected):
    assert injections(cofail.fail(star(outputs), [], slack=slack).base) == pytest.approx(expected)


def test_the_losses_that_dc_takes_off_the_reference_are_not_headroom():
    grid = star((100, 600, 320), (0, 100))
    assert injections(cofail.fail(grid, ["gen:b"]).exact)[0] == pytest.approx(80)
    assert injections(cofail.fail(grid, ["gen:b"], slack="reference").exact)[0] == pytest.approx(100)


def test_a_grid_after_an_outage_keeps_the_slack_of_its_base_case():
    result = cofail.fail(grid := star((100, 300, 630)), ["bus:c"])
    assert cofail.fail(without(grid, details(result).contingency)[0], []).base == pytest.approx(
        np.delete(result.exact, [6, 7])
    )


def test_in_ac_the_generators_share_the_losses_that_the_reference_cannot_cover():
    grid = star((100, 300, 600), resistance=0.008)
    base, after = (np.array(injections(cofail.fail(grid, failed, ac=True).ac.p_from)) for failed in ([], ["d-hub"]))
    headroom = np.array([110, 700, 700]) - [100, 300, 600]
    assert base[:3] - [100, 300, 600] == pytest.approx(base.sum() * headroom / headroom.sum(), abs=1e-4)
    assert after[:3] - [100, 300, 600] == pytest.approx(after.sum() * headroom / headroom.sum(), abs=1e-4)
    assert 30 < base.sum() < after.sum() - 10
    alone = injections(cofail.fail(grid, [], ac=True, slack="reference").ac.p_from)
    assert (alone[0] > 130, alone[1:3]) == (True, pytest.approx([300, 600]))


def test_the_reference_of_the_texas_grid_stays_in_its_range():
    grid = cofail.load("case_ACTIVSg2000")
    ac = cofail.fail(grid, [], ac=True).ac
    errors = [
        np.abs(cofail.fail(grid, [], slack=slack).base - (ac.p_from - ac.p_to) / 2).max()
        for slack in ("auto", "reference")
    ]
    assert errors == pytest.approx([97, 1615], abs=2)
    counts = [
        cofail.screen(grid, ac=False, order=1, slack=slack).counts.new_overload for slack in ("auto", "reference")
    ]
    assert counts == [22, 11]
