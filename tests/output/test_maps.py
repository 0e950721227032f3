import numpy as np
import pytest

import cofail
from cofail.output.maps.land import land
from cofail.output.maps.neighbourhood import MOST_NODES, neighbourhood
from cofail.topology.layout import positions


def is_on_land(shores, x, y):
    """By the number of shores that a ray to the east crosses."""
    crossings = 0
    for ring in shores:
        (x0, y0), (x1, y1) = ring.T, np.roll(ring, 1, axis=0).T
        spans = (y0 > y) != (y1 > y)
        crossings += (x0[spans] + (y - y0[spans]) * (x1 - x0)[spans] / (y1 - y0)[spans] > x).sum()
    return crossings % 2 == 1


def mercator(latitude):
    return np.degrees(np.arcsinh(np.tan(np.radians(latitude))))


@pytest.mark.parametrize(
    ("name", "sea"), [("germany", [(6.5, 54.5), (15.5, 55.5)]), ("case_RTS_GMLC", [(-119.5, 32.5), (-114, 30.5)])]
)
@pytest.mark.slow
def test_the_buses_lie_on_land_and_the_sea_is_sea(name, sea):
    grid = cofail.load(name)
    found = land(grid)
    assert np.mean([is_on_land(found.shores, *point) for point in positions(grid)]) > 0.97
    assert not any(is_on_land(found.shores, east, mercator(north)) for east, north in sea)
    assert found.borders


def test_a_generated_layout_has_no_land():
    assert land(cofail.load("case118")) is None


def test_a_neighbourhood_is_small_and_holds_what_was_named():
    grid = cofail.load("case1354pegase")
    *failed, named = (grid.link_ids.index(link) for link in ("891-3697", "891-3697/2", "6306-4826"))
    result = cofail.fail(grid, ["891-3697", "891-3697/2"])
    near = neighbourhood(grid, failed, [named], result.exact - result.base)
    assert {*grid.links.start[[*failed, named]], *grid.links.end[[*failed, named]]} <= set(near.nodes)
    assert len(near.nodes) <= 1.5 * MOST_NODES
    assert len(np.unique(near.xy.round(3), axis=0)) == len(near.nodes)
