from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support.serving import launch, served
from support.visitor import Visitor

expect.set_options(timeout=30_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A page takes seconds to load, so every browser test is slow, except for a short tour of the pages."""
    for item in items:
        if Path(__file__).parent in item.path.parents and not item.get_closest_marker("tour"):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with served(folder) as address:
        yield address
    assert "Traceback" not in (folder / "server.log").read_text()


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def visitor(browser, site):
    """Makes a Visitor: `visitor().open("/")`. A console error or an outside request fails the test."""
    made = []

    def make(at=site, **options):
        made.append(Visitor(browser, at, **options))
        return made[-1]

    yield make
    complaints = [complaint for person in made for complaint in person.complaints]
    for person in made:
        person.context.close()
    assert not complaints
