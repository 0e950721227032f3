"""Fixtures that give a test its own settings and stores."""

import pytest

from cofail_app.hosting import storage
from support.servers import Redis


@pytest.fixture
def configure(monkeypatch, tmp_path):
    """Set this process's settings, on a data folder of the test's own."""

    def apply(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, str(value))
        storage.reset()

    for name in ("REDIS_URL", "COFAIL_LOCAL"):
        monkeypatch.delenv(name, raising=False)
    apply(COFAIL_DATA_DIR=tmp_path)
    yield apply
    monkeypatch.undo()
    storage.reset()


@pytest.fixture
def redis(tmp_path):
    with Redis(tmp_path) as server:
        yield server


@pytest.fixture(params=["disk", "redis"])
def backend(request, configure):
    if request.param == "redis":
        configure(REDIS_URL=request.getfixturevalue("redis").url)
    return request.param
