"""The rows of Screen's table, as the browser asks for them."""

from collections import Counter

import pytest

from cofail_app.hosting import jobs, memory
from cofail_app.pages.screen.callbacks import STUDIES
from cofail_app.pages.screen.request import request_of
from cofail_app.server import create_app


@pytest.fixture
def table(configure, monkeypatch):
    """Runs the study of an address, and gives a function that fetches every row of its table."""
    monkeypatch.setattr(memory, "keep_yielding", lambda: None)  # its thread would outlive the test
    configure(COFAIL_LOCAL=1)
    client = create_app().server.test_client()

    def of(address):
        request = request_of(address)
        assert jobs.at_once(STUDIES[request.query.get("study")].job(request), seconds=600)

        def rows(choice):
            path = f"/screen/rows?{address}&{choice}"
            pages = range(1, client.get(path).json["paging"]["last"] + 1)
            return [row["texts"] for page in pages for row in client.get(f"{path}&page={page}").json["rows"]]

        return rows

    return of


def test_a_link_to_a_tab_of_an_earlier_version_opens_the_same_findings(table):
    rows = table("grid=case39&ac=1&slack=reference")
    tabs = {
        "links": "new_overload&after=pairs&model=dc",
        "new": "new_overload&after=pairs&model=dc",
        "hidden": "hidden&model=dc",
        "worsened": "worsened_overload&after=pairs&model=dc",
        "singles": "overloads&after=singles&model=dc",
        "old": "overloads&model=dc",
        "islanding": "lost_load&after=pairs&model=dc",
        "ac": "new_overload&model=ac",
        "ac_voltages": "voltages&model=ac",
        "ac_unsolved": "not_converged&model=ac",
        "ac_worsened": "worsened_overload&model=ac",
        "ac_dc_only": "new_overload&model=dc",
    }
    everything = rows("")
    for tab, choice in tabs.items():
        assert rows(f"show={tab}") == rows(f"show={choice}") not in ([], everything), tab
    assert (len(rows("show=new")), len(rows("show=ac_unsolved"))) == (150, 6)
    singles = table("grid=case39&ac=0&order=1")
    assert singles("show=new") == singles("show=new_overload&after=singles") != []


@pytest.mark.slow
def test_over_time_lists_and_finds_every_pair_of_germany(table):
    rows = table("grid=germany&study=series&new_only=1&slack=reference&whole_lines=1")
    chosen = rows("link=673")
    assert sum(link.startswith("673 ") for _, _, link, *_ in chosen) == 2391
    assert all("673 (" in outage + link for outage, _, link, *_ in chosen)
    ((outage, _, _, loading, _),) = (row for row in rows("filter=481+516") if row[2].startswith("482 "))
    assert (outage.startswith("481 "), "+ 516 " in outage, loading) == (True, True, "385%")


@pytest.mark.slow
def test_every_contingency_that_dc_misses_is_listed(table):
    missed = table("grid=case_ACTIVSg500&ac=1&slack=reference&whole_lines=1")("show=missed_by_dc")
    assert Counter(outage.count(" + ") + 1 for outage in {row[0] for row in missed}) == {1: 1, 2: 187}
    assert all(float(in_ac[:-1]) > 100 >= float(in_dc[:-1]) for _, _, in_ac, in_dc, *_ in missed)
