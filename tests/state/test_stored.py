"""Uploads outlive an upgrade. The samples are what the store of a site with version 1 held, byte for byte."""

import json
import pickle
import secrets
from dataclasses import replace

import numpy as np
import pytest
from flask import Flask

import cofail
from cofail.io.lists import Entry
from cofail.io.native import checksum
from cofail.model.point import GivenSnapshots
from cofail_app.hosting import storage
from cofail_app.routes.opening import routes
from cofail_app.state import lists, stored, uploads
from cofail_app.state.query import Query
from cofail_app.state.scenario import scenario_of
from support import controlled
from support.files import ROOT
from support.formats import SAMPLES, assert_is_six, flows, read

VERSION_1 = ROOT / "tests/state/samples/version-1"
EXPECTED = json.loads((VERSION_1 / "expected.json").read_text())
"""What that site gave for each grid with its first link failed."""


def held(sample):
    """Put an upload of version 1 in the store, and give its token."""
    token = secrets.token_urlsafe(16)
    for path in VERSION_1.glob(f"{sample}.*.pickle"):
        storage.uploads().write(f"grid:{token}:{path.name.split('.')[1]}", path.read_bytes())
    return token


@pytest.fixture
def client(configure):
    server = Flask(__name__)
    server.register_blueprint(routes)
    return server.test_client()


def test_the_grids_of_version_1_open_with_the_same_flows(backend, client):
    for sample in ("raw", "tables", "pipes", "hours"):
        address, expected = f"grid=upload:{held(sample)}", EXPECTED[sample]
        grid = scenario_of(address).grid
        assert (grid.name, grid.words.unit) == (expected["name"], expected["unit"])
        assert flows(grid, grid.link_ids[:1]) == pytest.approx(expected["flows"])
        assert client.get(f"/_open/about?{address}").json["grid"]["name"] == expected["name"]
        assert client.get(f"/_open/study?{address}").status_code == 200
        if sample in ("raw", "tables"):
            assert_is_six(grid)


def test_the_files_of_version_1_serve_another_snapshot_and_another_choice_of_columns(client):
    second_hour = scenario_of(f"grid=upload:{held('hours')}&snapshot=1").grid
    assert flows(second_hour) == pytest.approx({"ab": 30, "bc": 30, "ac": 60})

    links, nodes = client.get(f"/_open/about?grid=upload:{held('tables')}").json["grid"]["tables"]
    assert (links["kind"], nodes["kind"], links["columns"][0]["header"]) == ("links", "nodes", "from")
    body = {"token": held("question"), "columns": {"a": "from", "b": "to"}, "words": {}}
    address = client.post("/_open/columns", json=body, headers={"X-Cofail": "1"}).json["address"]
    assert scenario_of(f"grid={address['grid']}").grid.link_ids == ("1-2",)


def test_a_list_of_version_1_opens(backend):
    token = secrets.token_urlsafe(16)
    storage.uploads().write(f"list:{token}", (VERSION_1 / "list.pickle").read_bytes())
    name, (solvable, refused) = lists.opened(Query(f"list={token}"))
    assert (name, solvable) == ("mine.con", Entry("two lines", ("35-40/1", "10-20/1")))
    assert "'change load at bus 35' cannot be modelled" in refused.problem


def test_a_built_link_of_version_1_keeps_its_tie_and_its_phase_shift():
    grid = scenario_of(f"grid={EXPECTED['built']['link']}").grid
    assert (np.isinf(grid.links.strength).sum(), np.count_nonzero(grid.shift)) == (1, 1)
    assert flows(grid, grid.link_ids[:1]) == pytest.approx(EXPECTED["built"]["flows"])


def test_a_new_upload_names_no_class(configure):
    files = [(path.name, path.read_bytes()) for path in sorted((SAMPLES / "tables").iterdir())]
    token, opened = uploads.add(files, "links.csv", {}, {})
    keys = [
        *(f"grid:{token}:{part}" for part in ("about", "grid", "files")),
        f"list:{lists.keep('a.csv', lists.read([('a.csv', b'10-20')]))}",
    ]
    assert all(storage.uploads().read(key).startswith(b"cofail-upload 2\n") for key in keys)
    assert (uploads.files(token), uploads.about(token).tables) == (files, opened.tables)
    assert checksum(uploads.grid(token)) == checksum(opened.grid)


def test_snapshots_are_stored_whole():
    grid = cofail.load("case39")
    loads = np.outer([1, 0.7, 1 / 3], grid.operating_point.nodes.load)
    grid = replace(grid, snapshots=GivenSnapshots.of("abc", grid.operating_point, {"nodes.load": loads}), snapshot=0)
    copy = stored.read_grid(stored.write_grid(grid))
    assert checksum(copy) == checksum(grid)
    assert copy.at(2).point.nodes.load.tolist() == loads[2].tolist()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pickle.dumps(range(3)), "damaged"),  # a class that no upload has is not looked up
        ((VERSION_1 / "raw.grid.pickle").read_bytes()[:900], "damaged"),
        (stored.write_files([("a", b"text")])[:-3], "damaged"),
        (b"cofail-upload 3\n", "newer cofail"),
    ],
    ids=["another class", "cut pickle", "cut stream", "later version"],
)
def test_what_cannot_be_read_is_refused_in_words(data, cause):
    for reader in (stored.read_upload, stored.read_grid, stored.read_files, stored.read_list):
        with pytest.raises(cofail.CofailError, match=f"{cause}.*Open the file again"):
            reader(data)


def test_an_upload_and_a_study_of_version_2_keep_their_results_and_say_what_they_lack():
    """The flows and the voltages are those that version 2 gave."""
    upload = stored.read_grid((VERSION_1.with_name("version-2") / "raw.grid.bin").read_bytes())
    study = cofail.load(SAMPLES / "version-2.cofail.json")
    assert study.ratings == pytest.approx(0.9 * upload.ratings)
    for grid in (upload, study):
        result = cofail.fail(grid, ["1-3"], ac=True, slack="reference")
        assert result.exact == pytest.approx([52, 142, 0, -8, 98, -90])
        assert result.ac.vm == pytest.approx([1.02, 0.986731, 0.938973, 0.945574, 1.01], abs=1e-6)
        assert (grid.slack, "remote voltage regulation" in result.ac.notes[0]) == ("auto", True)


def test_the_equipment_is_stored_whole():
    network = controlled.powsybl_network(1)
    for grid in (
        read("grid.xiidm", network.save_to_string("XIIDM")),
        cofail.load(SAMPLES / "practice/limits-by-side.xiidm"),
    ):
        copy, failed = stored.read_grid(stored.write_grid(grid)), grid.link_ids[:1]
        assert checksum(copy) == checksum(grid)
        first, second = (cofail.fail(each, failed, ac=True, emergency_set="B").ac for each in (grid, copy))
        assert (first.vm.tolist(), first.loading.tolist()) == (second.vm.tolist(), second.loading.tolist())
