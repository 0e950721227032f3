"""Lists, ratings and `.mon` files on the page give the study that the command gives."""

import io
import json
from urllib.parse import urlencode

import pytest
from flask import Flask

import cofail
from cofail_app.routes.opening import routes
from cofail_app.state import grids, lists
from cofail_app.state.query import Query
from support.formats import SAMPLES

PRACTICE = SAMPLES / "practice"


@pytest.fixture
def client(configure):
    configure()
    server = Flask(__name__)
    server.register_blueprint(routes)
    return server.test_client()


def drop(client, address, *files, route="files"):
    """Give the new address, or the whole answer if it has none."""
    named = [(file, (PRACTICE / file).read_bytes()) if isinstance(file, str) else file for file in files]
    data = {"file": [(io.BytesIO(content), name) for name, content in named]}
    answer = client.post(f"/_open/{route}?{urlencode(address)}", data=data, headers={"X-Cofail": "1"}).json
    return {k: v for k, v in (address | answer["address"]).items() if v} if "address" in answer else answer


def screened(address):
    query = Query(urlencode(address))
    return cofail.screen(grids.grid_of(query), contingencies=lists.opened(query)[1], rating_factor=0.6)


def test_everything_at_once_and_a_saved_study_of_it(client, tmp_path):
    (tmp_path / "ratings.csv").write_text("link,rating\n1-2,150\n")
    (tmp_path / "more.csv").write_text("name,category,link\nmine,P7,1-4\n")
    own = [(name, (tmp_path / name).read_bytes()) for name in ("ratings.csv", "more.csv")]
    address = drop(client, {}, "rules.mon", "rules.con", "list-grid.raw", "powerworld.aux", "rules.sub", *own)
    expected = cofail.screen(
        cofail.load(PRACTICE / "list-grid.raw"),
        contingencies=[PRACTICE / "rules.con", PRACTICE / "powerworld.aux", tmp_path / "more.csv"],
        monitor=PRACTICE / "rules.mon",
        ratings=tmp_path / "ratings.csv",
        rating_factor=0.6,
    )
    assert (expected.counts.contingencies, expected.unsolved) == (10, ())
    study = client.get(f"/_open/study?{urlencode(address)}").data
    for each in (address, drop(client, {}, ("a.cofail.json", study))):
        for table in ("findings", "scorecard"):
            assert screened(each).to_frame(table).equals(expected.to_frame(table))


def test_a_sub_file_may_come_later_and_serves_a_later_mon_file(client):
    address = drop(client, drop(client, {}, "list-grid.raw"), "rules.con")
    assert (screened(address).counts.contingencies, len(screened(address).unsolved)) == (0, 3)
    address = drop(client, drop(client, address, "rules.sub"), "rules.mon")
    assert (screened(address).counts.contingencies, screened(address).grid.monitored.sum()) == (7, 3)
    assert "together with its .con" in drop(client, {"grid": "case39"}, "rules.sub")["error"]


def test_a_list_in_json_and_a_rule_past_the_limit(client):
    listed = {"contingencies": [{"id": "a", "elements": [{"id": "5-6", "type": "LINE"}]}]}
    assert screened(drop(client, {"grid": "case39"}, ("a.json", json.dumps(listed).encode()))).counts.contingencies == 1
    rule = "a.con", b"DOUBLE BRANCH IN AREA 1\nEND\n"
    assert "84,255 contingencies, and the limit is 20,000" in drop(client, {"grid": "case300"}, rule)["error"]


def test_ratings_hold_in_every_hour_of_the_grid(client):
    table = "winter.csv", b"from,to,rating\n101,102,123\n"
    address = drop(client, {"grid": "case_RTS_GMLC", "snapshot": 7}, table, route="ratings")
    for hour in (7, 30):
        shown = grids.grid_of(Query(urlencode(address | {"snapshot": hour})))
        load = cofail.load("case_RTS_GMLC", snapshot=hour).point.nodes.load
        assert (shown.ratings[0], shown.point.nodes.load) == (123, pytest.approx(load))
