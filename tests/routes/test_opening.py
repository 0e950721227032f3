import io
import json
import time
from urllib.parse import urlencode

import numpy as np
import pytest
from flask import Flask

import cofail
from cofail_app.hosting import storage
from cofail_app.routes import starter_tables
from cofail_app.routes.opening import routes
from cofail_app.state import lists, reader, scenario, uploads
from cofail_app.state.query import Query
from cofail_app.tasks import reading
from support.formats import SAMPLES, assert_is_six, opened, zipped

RAW = (SAMPLES / "six.raw").read_bytes()
OURS = {"X-Cofail": "1"}


@pytest.fixture
def site(configure):
    """Makes a client of a site with these settings."""

    def make(**variables):
        configure(**{f"COFAIL_{name.upper()}": value for name, value in variables.items()})
        server = Flask(__name__)
        server.register_blueprint(routes)
        return server.test_client()

    return make


def send(client, data=RAW, name="six.raw", query=""):
    return client.post(f"/_open/files?{query}", data={"file": (io.BytesIO(data), name)}, headers=OURS).json


def test_an_upload_has_its_own_token_and_can_be_deleted(site, backend):
    client = site()
    first, second = (send(client, name=name)["address"]["grid"] for name in ("six.raw", "../../six.raw"))
    assert first != second
    assert len(first.removeprefix("upload:")) >= 22
    assert_is_six(scenario.scenario_of(f"grid={first}").grid)
    about = client.get(f"/_open/about?grid={second}").json["grid"]
    assert (about["name"], about["expires"]) == ("six.raw", pytest.approx(time.time() + 24 * 3600, abs=60))
    assert first[7:] not in client.get("/_open/about").text + json.dumps(about)
    client.post("/_open/delete", json={"token": first[7:]}, headers=OURS)
    with pytest.raises(cofail.CofailError, match="Open the file again"):
        scenario.scenario_of(f"grid={first}")
    assert scenario.scenario_of(f"grid={second}")


def test_an_expired_upload_hands_its_scenario_to_the_next(site, clock):
    client = site(upload_hours=1 / 3600)
    old = urlencode({"grid": send(client)["address"]["grid"], "fail": "10-20", "rating_set": "B"})
    clock.advance(1.1)
    assert "expired" in client.get(f"/_open/about?{old}").json["error"]
    client = site(upload_hours=1)
    address = send(client, query=old)["address"]
    assert (address["fail"], address["rating_set"]) == (["10-20"], ["B"])
    assert not send(client, query=urlencode(address, doseq=True))["address"]["fail"]


def test_a_study_carries_its_settings_to_another_site(site):
    client = site()
    study = client.get("/_open/study?grid=case39&fail=6-5&rating_factor=0.9&out=1-2&colour=flow").data
    address = send(client, study, "study")["address"]
    assert {**address, "grid": ""} == {"grid": "", "fail": ["5-6"], "rating_factor": ["0.9"], "out": ["1-2"]}
    assert "has no branch" in send(client, study.replace(b'"out":["1-2"]', b'"out":["0-0"]'), "study")["error"]


@pytest.mark.parametrize(
    ("variables", "data", "cause"),
    [
        ({"uploads": "off"}, RAW, "does not take uploads"),
        ({"upload_mb": 1}, RAW + b" " * 2**20, "larger than the limit of 1 MB"),
        ({"upload_mb": 1}, zipped({"six.raw": RAW + b" " * 9 * 2**20}), "limit of 8 MB. On your own machine"),
        ({"max_links": 7}, RAW, "limit of 7"),
        ({"job_seconds": 0.01}, RAW, "0.01 seconds"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_site_refuses(site, variables, data, cause):
    assert cause in send(site(**variables), data)["error"]


def test_a_reader_that_takes_too_much_memory_is_stopped(site, monkeypatch):
    monkeypatch.setattr(reader, "_POWSYBL_MB", 0)
    assert "limit of 7 MB of memory" in send(site(job_mb=10))["error"]


def test_a_fault_of_the_reader_is_a_refusal(site, monkeypatch):
    monkeypatch.setattr(reading, "read", divmod)
    assert "a fault in cofail itself" in send(site())["error"]


def test_a_visitor_cannot_name_a_path_or_post_from_another_site(site):
    client = site()
    for name in (SAMPLES / "six.raw", f"upload:{SAMPLES / 'six.raw'}"):
        assert "grid" not in client.get("/_open/about", query_string={"grid": str(name)}).json
        assert "error" in client.get("/_open/study", query_string={"grid": str(name)}).json
    assert client.post("/_open/files", data={"file": (io.BytesIO(RAW), "six.raw")}).status_code == 403
    for body in ([], {"token": "x", "columns": {"a": 1}, "words": {}}):
        assert client.post("/_open/columns", json=body, headers=OURS).status_code == 400


def test_a_new_choice_of_columns_replaces_the_upload(site):
    client = site()
    token = send(client, b"a,b,x\n1,2,3\n", "links.csv")["question"]["token"]
    body = {"token": token, "columns": {"a": "from", "b": "to"}, "words": {}}
    assert client.post("/_open/columns", json=body, headers=OURS).json["address"]
    assert not uploads.exists(token)


@pytest.mark.parametrize("suffix", ["xlsx", "zip"])
@pytest.mark.parametrize("kind", starter_tables.TEMPLATES)
def test_every_template_opens(site, kind, suffix):
    grid = opened({f"{kind}.{suffix}": site().get(f"/_open/template/{kind}.{suffix}").data}).grid
    summary = cofail.check(grid)
    assert (summary.n_links, summary.imbalance, summary.n_base_overloads) == (5, 0, 0)
    assert grid.words.unit == {"power": "MW", "resistors": "mA", "pipes": "mL/s"}[kind]
    assert not any("not used" in warning for warning in grid.warnings)


def test_netcdf_is_read_with_no_way_to_open_other_files(site, tmp_path):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "grid.nc", "w") as data:
        columns = {"buses": {"i": ["a", "b"]}, "lines": {"i": ["L"], "bus0": ["a"], "bus1": ["b"], "x": [2.0]}}
        for table, values in columns.items():
            data.createDimension(f"{table}_i", len(values["i"]))
            for name, column in values.items():
                data.createVariable(f"{table}_{name}", type(column[0]), (f"{table}_i",))[:] = np.array(column)
    address = send(site(), (tmp_path / "grid.nc").read_bytes(), "grid.nc")["address"]
    assert scenario.scenario_of(urlencode(address, doseq=True)).grid.link_ids == ("L",)
    with reading._no_further_files(), pytest.raises(OSError, match="Too many open files"):
        (tmp_path / "grid.nc").open()


@pytest.mark.parametrize("line_is_built_later", [False, True])
def test_files_are_read_again_only_for_a_snapshot_that_the_grid_lacks(site, monkeypatch, line_is_built_later):
    tables = {
        "network.csv": "name\nhours\n",
        "snapshots.csv": ",period,timestep\n0,2030,noon\n1,2040,noon\n",
        "buses.csv": "name\na\nb\n",
        "lines.csv": f"name,bus0,bus1,x,build_year\nold,a,b,1,0\nnew,a,b,1,{2035 * line_is_built_later}\n",
        "generators.csv": "name,bus,p_nom\nplant,a,50\n",
        "loads.csv": "name,bus\ntown,b\n",
        "loads-p_set.csv": ",town\n0,10\n1,30\n",
    }
    grid = send(site(), zipped({name: text.encode() for name, text in tables.items()}), "hours.zip")["address"]["grid"]
    calls, read = [], reader.read
    monkeypatch.setattr(reader, "read", lambda *arguments: calls.append(arguments) or read(*arguments))
    first, second = (scenario.scenario_of(f"grid={grid}&snapshot={k}").grid for k in (0, 1))
    assert cofail.fail(first, []).base == pytest.approx([10] if line_is_built_later else [5, 5])
    assert cofail.fail(second, []).base == pytest.approx([15, 15])
    assert (first.name, second.name) == ("hours.zip, 2030 noon", "hours.zip, 2040 noon")
    assert len(calls) == storage.uploads().has(f"grid:{grid[7:]}:files") == line_is_built_later
    with pytest.raises(cofail.CofailError, match="has snapshots 0 to 1"):
        scenario.scenario_of(f"grid={grid}&snapshot=2")


@pytest.mark.slow
def test_a_format_whose_library_reserves_much_memory_opens(site):
    address = send(site(), (SAMPLES / "exports/two-slacks.uct").read_bytes(), "grid.uct")["address"]
    assert (
        scenario.scenario_of(f"grid={address['grid']}").grid.link_ids
        == cofail.load(SAMPLES / "exports/two-slacks.uct").link_ids
    )


def test_a_grid_too_heavy_for_a_web_process_is_refused(site, monkeypatch):
    monkeypatch.setattr(uploads, "heaviest", lambda: 0.001)
    assert "of memory once it is solved" in send(site())["error"]


def test_a_long_list_is_read_in_a_process_of_its_own(site, monkeypatch):
    def send_list(data):
        return client.post("/_open/list", data={"file": (io.BytesIO(data), "list.csv")}, headers=OURS).json

    client = site()
    monkeypatch.setattr(lists, "read_lists", None)
    token = send_list(b"5-6,6-7\n" * 2000)["address"]["list"]
    assert [entry.elements for entry in lists.opened(Query(f"list={token}"))[1]] == [("5-6", "6-7")] * 2000
    assert "120,000 elements in all" in send_list((b"5-6," * 59 + b"6-7\n") * 2000)["error"]


def test_a_setting_does_not_keep_a_bundled_grid_at_its_first_hour(site):
    site()
    for hour in (1, 18, 0, 1):
        shown = scenario.scenario_of(f"grid=germany&double=634&snapshot={hour}").grid
        expected = cofail.fail(cofail.load("germany", snapshot=hour), [], double="634")
        assert cofail.fail(shown, []).base == pytest.approx(expected.base)


@pytest.mark.slow
@pytest.mark.parametrize("is_uploaded", [True, False])
def test_each_profile_replaces_the_one_before_and_the_grid_stays(site, is_uploaded):
    client = site()
    first = name = send(client)["address"]["grid"] if is_uploaded else "case39"
    source = scenario.scenario_of(f"grid={first}").grid
    for k in range(11):
        text = (
            f"time,factor\n2020-03-01 00:00,0.5\n2020-03-01 0{k % 2 * 4 + 1}:00,0.9\n2020-03-01 0{k % 2 * 4 + 2}:00,1\n"
        )
        query, file = f"grid={name}" + ("&snapshot=0" if k else ""), (io.BytesIO(text.encode()), f"p{k}.csv")
        name = client.post(f"/_open/profile?{query}", data={"file": file}, headers=OURS).json["address"]["grid"]
        grid = scenario.scenario_of(f"grid={name}&snapshot=1").grid
        assert grid.point.nodes.load == pytest.approx(0.9 * source.point.nodes.load)
        assert grid.name == f"{source.name} with p{k}.csv"
        assert [note.split()[0] for note in grid.notes if ".csv" in note] == [f"p{k}.csv"] * (k % 2)
    assert scenario.scenario_of(f"grid={first}").grid.name == source.name
