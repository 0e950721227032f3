"""Storms, cascades, relief and outage plans on the pages: with the settings, through Save, and as commands."""

import io
import json
import random
import shlex
from dataclasses import asdict
from urllib.parse import urlencode

import pytest

import cofail
from cofail.frontend.words import plans_wording
from cofail.io.study import write_study
from cofail_app.hosting import jobs
from cofail_app.pages.screen import outages
from cofail_app.pages.screen.request import request_of
from cofail_app.server import create_app
from support.command import run_json
from support.site import body_of, exact_flows, text_of
from support.written import CHANGES, FILES, with_two_circuits, written


class Site:
    """It runs each job within the request, and keeps the last."""

    def __init__(self):
        self.client, self.job = create_app().server.test_client(), None
        self._screen = next(c for c in self.client.get("/_dash-dependencies").json if "screen-verdict" in c["output"])

    def run(self, job):
        self.job = job
        return job.function(job.grid, lambda *_: None, **job.options)

    def send(self, name, data, route="files", address=()):
        answer = self.client.post(
            f"/_open/{route}?{urlencode(address)}", data={"file": (io.BytesIO(data), name)}, headers={"X-Cofail": "1"}
        ).json
        return {key: value for key, value in answer["address"].items() if value}

    def opened(self, grid):
        return self.send("grid.cofail.json", write_study(grid, [], {}).encode())

    def saved(self, address):
        return self.send("saved.cofail.json", self.client.get(f"/_open/study?{urlencode(address, doseq=True)}").data)

    def explore(self, address):
        answer = self.client.post("/_explore", json={"address": urlencode(address, doseq=True)})
        assert not text_of(answer.json["parts"]["notice"])
        return answer

    def shown(self, address):
        if "tool" in address:
            return [text_of(self.explore(address).json["parts"][part]) for part in ("verdict", "side")]
        body = body_of(self._screen, {"screen-address": urlencode(address, doseq=True)})
        parts = self.client.post("/_dash-update-component", json=body).json["response"]
        assert text_of(parts["screen-verdict"]), text_of(parts["screen-notice"])
        return [text_of(parts[f"screen-{part}"]) for part in ("verdict", "chart", "details")]


@pytest.fixture
def site(configure, monkeypatch):
    configure(COFAIL_LOCAL=1)
    site = Site()
    for name in ("at_once", "result"):
        monkeypatch.setattr(jobs, name, site.run)
    monkeypatch.setattr("cofail_app.pages.screen.callbacks._AT_ONCE", 1e9)
    return site


VIEWS = {
    "storm": {"tool": "cascade", "storm": "0.5,0.5,0.6,0.3"},
    "cascade": {"tool": "cascade", "fail": ["1-4", "1-2"], "ac": 1, "trip": "worst", "round": 1},
    "relief": {"tool": "relief", "fail": ["1-4", "3-6"], "actions": ["generators", "shed"], "max_units": 2},
    "plan": {"study": "outages", "request": ["0:0:4-7", "0:1:8-9"], "reschedule": 1},
    "screen": {"order": 1, "relieve": 1, "max_relieved": 1},
}
SETTINGS = [{key: value} for key, (value, _) in CHANGES.items() if key != "ratings"]
SETTINGS += [{"slack": "loads", "adjust": 1}, {"emergency_set": "B", "areas": 1}, {"max_drop": 0.02, "snapshot": 2}]


def combined():
    """Each setting stands in one of the addresses of each view."""
    for view in VIEWS:
        order = random.Random(view).sample(SETTINGS, len(SETTINGS))
        for k in range(4):
            settings = {key: value for part in order[k::4] for key, value in part.items()}
            yield pytest.param(view, settings, id=f"{view}-{k}", marks=[pytest.mark.slow] if k else [])


@pytest.mark.parametrize(("view", "settings"), list(combined()))
def test_a_view_survives_save(site, view, settings):
    grid = site.send("day.csv", FILES["day.csv"].encode(), "profile", site.opened(written()))
    address = grid | VIEWS[view] | settings
    place = {key: address[key] for key in ("tool", "round") if key in address}
    assert site.shown(site.saved(address) | place) == site.shown(address) != site.shown(grid | VIEWS[view])


def applied(site, address):
    """Give the address after a click on Apply as edits, or None if there is no such button."""

    def buttons(part):
        props = part.get("props", part) if isinstance(part, dict) else {"children": part}
        if props.get("children") == "Apply as edits":
            yield json.loads(props["data-set"])
        elif isinstance(inner := props.get("children"), list | dict):
            yield from (found for child in (inner if isinstance(inner, list) else [inner]) for found in buttons(child))

    changes = next(buttons(site.explore(address).json["parts"]["side"]), None)
    return changes and {key: value for key, value in (address | changes).items() if value}


@pytest.mark.parametrize(
    ("edits", "failed"),
    [
        ({"shift": "1-4,1"}, ["1-4"]),
        ({"split": "5,2-5,5-6,5-8"}, ["2-5", "1-4"]),
        ({"tap": "5-8,0.03", "shunt": "8,10", "hvdc": "cable,5"}, ["5-8", "shunt:8", "hvdc:cable"]),
        ({"move": "9,10", "shed": "7,5", "out": "2-3"}, ["1-4"]),
        ({"out": "gen:9"}, ["gen:3"]),
    ],
    ids=str,
)
def test_a_plan_is_applied_on_top_of_earlier_edits(site, edits, failed):
    edits = edits | {"rating_factor": 0.6}
    address = site.opened(written()) | edits | {"tool": "relief", "fail": failed, "actions": "generators,shed"}
    after = applied(site, address)
    relief = cofail.relieve(written(), failed, actions="generators,shed", **edits)
    planned = [
        flow for link, flow in zip(relief.grid.link_ids, relief.plans[0].flows, strict=True) if link not in failed
    ]
    assert exact_flows(site.explore(after | {"ac": 0}).data) == pytest.approx(planned, abs=1e-3)


@pytest.mark.parametrize("move", ["3,20", "9,40"])
def test_a_plan_is_not_applied_where_the_flows_would_differ(site, move):
    address = site.opened(written()) | {"move": move, "tool": "relief", "fail": ["gen:3", "1-4"]}
    assert applied(site, address) is None
    assert "This plan cannot be applied as edits" in site.shown(address)[1]


def test_a_secure_plan_survives_the_outage_of_one_circuit_as_in_the_command(site):
    site.explore(site.opened(written(with_two_circuits)) | {"tool": "relief", "secure": 1})
    assert {"2-5/1", "2-5/2"} < set(site.job.grid.link_ids)


@pytest.mark.parametrize(
    ("view", "field", "value"),
    [
        ({"tool": "cascade", "storm": "2,2,1,0.3"}, "risk", lambda result: asdict(result.risk)),
        ({"tool": "relief", "fail": "10-22", "actions": "generators,shed"}, "verdict", plans_wording.headline),
    ],
)
def test_the_command_that_a_page_offers_gives_the_same(site, view, field, value):
    address = {"grid": "case30", "rating_factor": 0.6} | view
    site.explore(address | {"worsened_by": 0.9})
    other = value(site.run(site.job))
    other_by_command = run_json(*shlex.split(site.job.command)[1:])[field]
    site.explore(address | {"worsened_by": 0.01})
    assert run_json(*shlex.split(site.job.command)[1:])[field] == value(site.run(site.job)) != other
    assert other_by_command == other


@pytest.mark.parametrize("option", [{"actions": "shed"}, {"secure": 1}, {"max_units": 2}, {"q_limits": 0}, {}], ids=str)
def test_the_screen_says_which_options_its_plans_ignore(site, option):
    cards = site.shown(site.opened(written()) | VIEWS["screen"] | option)[2]
    assert ("The options of the Relief tab do not apply here" in cards) == bool(option)


@pytest.mark.parametrize(
    ("requests", "ac", "is_refused"),
    [(["0:119:303-324"], 1, False), (["0:8783:303-324", "0:8783:311-314"], 1, True), (["0:8783:303-324"], 0, False)],
)
def test_a_long_request_counts_by_its_length(configure, requests, ac, is_refused):
    address = {"grid": "case_RTS_GMLC", "study": "outages", "request": requests, "ac": ac}
    refusal = jobs.refusal(outages.STUDY.job(request_of(urlencode(address, doseq=True))))
    assert bool(refusal) == is_refused
