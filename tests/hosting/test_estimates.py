"""What the default site starts without being asked."""

import json
import os
import sys
from datetime import datetime, timedelta
from urllib.parse import urlencode

import psutil
import pytest

import cofail
from cofail.security.findings import Order
from cofail_app.hosting.configuration import read
from cofail_app.tasks import estimates
from support.servers import until
from support.site import Client, Process


def test_the_largest_grid_gets_its_dc_screen_and_no_ac_study_that_would_be_killed():
    """Its single outages in AC take 323 MB, in `benchmarks/ac.py`."""
    grid, limit = cofail.load("case9241pegase"), read({}).job_mb
    assert estimates.screen(grid).megabytes < limit < 323 < estimates.screen(grid, ac=Order.SINGLES).megabytes


@pytest.mark.slow
def test_a_long_outage_plan_on_a_large_grid_stays_within_the_limits(tmp_path):
    hours = (datetime(2026, 1, 1) + timedelta(hours=t) for t in range(2000))
    profile = "time,factor\n" + "".join(f"{hour},{0.7 + hour.hour / 100}\n" for hour in hours)
    with Process(tmp_path, PYTHONPATH=os.pathsep.join(sys.path)) as site:
        client = Client(site.port)
        opened = json.loads(client.send_file("year.csv", profile.encode(), "/_open/profile?grid=case1354pegase"))
        requests = [f"{100 * k}:{100 * k + 700}:gen:{name}" for k, name in enumerate((124, 150, 221))]
        query = urlencode({"grid": opened["address"]["grid"], "study": "outages", "request": requests}, doseq=True)
        client.screen(query, "start")
        until(lambda: site.jobs() and not any(map(psutil.pid_exists, site.jobs())), 90)
        until(lambda: client.screen(query).get("screen-downloads"))
        assert "too large for this site" in " ".join(client.screen(f"{query}&ac=1", "start").values())
