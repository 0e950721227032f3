"""A clock that stands still until the test moves it."""

import time
from types import SimpleNamespace

import diskcache.core
import pytest

from cofail_app.hosting import clock as site_clock


class StoppedClock:
    def __init__(self):
        self.now = float(round(time.time()))

    def __call__(self):
        return self.now

    def advance(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    """It rules leases, deadlines, waits and what expires on disk. Redis keeps its own time."""
    stopped = StoppedClock()
    for name in ("wall", "steady", "cpu"):
        monkeypatch.setattr(site_clock, name, stopped)
    monkeypatch.setattr(diskcache.core, "time", SimpleNamespace(time=stopped, sleep=time.sleep))
    return stopped
