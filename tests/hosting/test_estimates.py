"""What the default site starts without being asked."""

import cofail
from cofail.security.findings import Order
from cofail_app.hosting.configuration import read
from cofail_app.tasks import estimates


def test_the_largest_grid_gets_its_dc_screen_and_no_ac_study_that_would_be_killed():
    """Its single outages in AC take 323 MB, in `benchmarks/ac.py`."""
    grid, limit = cofail.load("case9241pegase"), read({}).job_mb
    assert estimates.screen(grid).megabytes < limit < 323 < estimates.screen(grid, ac=Order.SINGLES).megabytes
