"""Any two features together either work or are refused with the reason, and survive Save and Open.

The combinations are generated so that every value of one feature meets every value of each other feature.
"""

import gzip
import io
import random
from itertools import combinations, product
from urllib.parse import urlencode

import numpy as np
import pytest

import cofail
from cofail.output.sentences.screen import headline
from cofail.output.tables.forms import cells
from cofail.output.tables.scorecard import scorecard
from cofail.result import details
from cofail_app.pages.screen import contingencies
from cofail_app.pages.screen.request import request_of
from cofail_app.server import create_app
from support import oracle
from support.markup import Parsed
from support.site import exact_flows, text_of

PROFILE = "time,factor\n2026-01-01 00:00,0.8\n2026-01-01 01:00,0.95\n"
LIST = "north,5-6,6-7\nunit,gen:32,26-27\nbar,bus:4\n"

# Each value has its parameters of the address, and the words in which the report must state it.
FEATURES = {
    "model": [({}, ""), ({"ac": 1}, "in DC and in AC"), ({"ac": 1, "q_limits": 0}, "in AC without reactive limits")],
    "edit": [
        ({}, ""),
        ({"double": "4-14"}, "a second circuit beside 4-14"),
        ({"add": "6,8,0.01,900"}, "a new branch from 6 to 8"),
        ({"load_factor": 0.9}, "all load scaled to 90%"),
    ],
    "snapshot": [({}, ""), ({"snapshot": 1}, "1: 2026-01-01 01:00")],
    "failed": [({"fail": names}, "") for names in (["5-6", "6-7"], ["gen:32", "26-27"], ["bus:4"])],
    "screen": [
        ({"order": 1}, "every single outage (N-1)"),
        ({"new_only": 1}, "new overloads only"),
        ({"order": 1, "with_generators": 1}, "generators included"),
        ({"order": 3}, "every triple"),
        ({"order": "list"}, "the list list.csv"),
    ],
    "settings": [
        ({}, ""),
        ({"emergency_factor": 1.2}, "ratings scaled to 120% after an outage"),
        ({"out": "17-18"}, "17-18 out for maintenance"),
        ({"slack": "loads", "min_loading": 0.9}, "all loads take up the imbalance"),
    ],
}


def covering():
    rows = list(product(*(range(len(values)) for values in FEATURES.values())))
    random.Random(0).shuffle(rows)
    meetings = {row: set(combinations(enumerate(row), 2)) for row in rows}
    left = set().union(*meetings.values())
    while left:
        left -= meetings[best := max(rows, key=lambda row: len(meetings[row] & left))]
        yield best


COMBINATIONS = [
    pytest.param(row, id="".join(map(str, row)), marks=[pytest.mark.slow] if k else [])
    for k, row in enumerate(covering())
]


def send(client, route, name, data, query=""):
    answer = client.post(
        f"/_open/{route}?{query}", data={"file": (io.BytesIO(data), name)}, headers={"X-Cofail": "1"}
    ).json
    assert "error" not in answer, answer
    return {key: value for key, value in answer["address"].items() if value is not None}


def summary(result):
    assessment = details(result).assessment
    return headline(assessment).text, cells(scorecard(assessment))


def on_the_pages(client, address):
    """Explore's sentence and flows, and Screen's summary or its refusal. Then what writes the report."""
    query = urlencode(address, doseq=True)
    answer = client.post("/_explore", json={"address": query})
    assert not text_of(answer.json["parts"]["notice"])
    explored, request = (text_of(answer.json["parts"]["verdict"]), exact_flows(answer.data).tolist()), request_of(query)
    try:
        job = contingencies.STUDY.job(request)
    except cofail.CofailError as error:
        return (*explored, str(error)), None
    result = job.function(job.grid, lambda *_: None, **job.options)
    return (*explored, summary(result)), request.report_job(job, result)


@pytest.mark.parametrize("row", COMBINATIONS)
def test_a_combination(row, configure, tmp_path):
    configure()
    client, chosen = (
        create_app().server.test_client(),
        [values[k] for values, k in zip(FEATURES.values(), row, strict=True)],
    )
    wishes = {key: value for parameters, _ in chosen for key, value in parameters.items()}
    address, options = {"grid": "case39"}, dict(wishes)
    (profile := tmp_path / "day.csv").write_text(PROFILE)
    grid, failed = cofail.load("case39"), options.pop("fail")
    if "snapshot" in wishes:
        address = send(client, "profile", "day.csv", PROFILE.encode(), "grid=case39")
        grid = cofail.load("case39", profile=profile, snapshot=options.pop("snapshot"))
    if wishes.get("order") == "list":
        address |= send(client, "list", "list.csv", LIST.encode())
        (listed := tmp_path / "list.csv").write_text(LIST)
        options |= {"order": 2, "contingencies": listed}
    (sentence, flows, screened), report = shown = on_the_pages(client, address | wishes)

    settings = {
        key: value
        for key, value in options.items()
        if key not in ("order", "new_only", "with_generators", "contingencies")
    }
    result = cofail.fail(grid, failed, **settings)
    if result.ac and result.ac.converged:
        ends = np.hypot(result.ac.p_from, result.ac.q_from), np.hypot(result.ac.p_to, result.ac.q_to)
        assert np.abs(flows) == pytest.approx(np.maximum(*ends), abs=1e-3)
        assert sentence.startswith("In AC")
    else:
        assert flows == pytest.approx(result.exact, abs=1e-3)
        assert ("no AC solution was found" in sentence) == bool(result.ac)
    if failed == ["5-6", "6-7"]:
        again = oracle.solve(result.grid, [result.grid.link_ids.index(name) for name in failed])
        assert result.exact == pytest.approx(again.flow, abs=1e-6)

    if report is None:
        assert "All triples cannot be screened in AC" in screened
        with pytest.raises(cofail.CofailError, match="All triples cannot be screened in AC"):
            cofail.screen(grid, **options)
    else:
        assert screened == summary(cofail.screen(grid, threads=1, **options))
        text = Parsed(gzip.decompress(report.function(report.grid, lambda *_: None, **report.options)).decode()).text
        assert [words for _, words in chosen if words not in text] == []

    study = client.get(f"/_open/study?{urlencode(address | wishes, doseq=True)}").data
    assert on_the_pages(client, send(client, "files", "saved.cofail.json", study))[0] == shown[0]
