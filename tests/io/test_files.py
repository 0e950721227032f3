"""What holds of every format: telling it, its limits, and the faults that other tools' users report."""

import gzip
import io
import json
import math

import numpy as np
import pytest
from scipy.io import savemat

import cofail
from cofail.io.matpower.program import run as run_matlab
from cofail.io.source import SizeLimits
from cofail.io.study import write_study
from support.command import refusal, run_json
from support.files import MATPOWER
from support.formats import (
    SAMPLES,
    assert_cuts_are_refused_or_right,
    assert_is_six,
    flows,
    folder,
    opened,
    read,
    refused,
    six,
    zipped,
)

CLEAN = (SAMPLES / "matpower" / "clean.m").read_text()
RAW = (SAMPLES / "six.raw").read_text()
LINKS = "from,to,x\n" + "".join(f"{k},{k + 1},0.1\n" for k in range(50))


def mat(text=CLEAN, wrap=lambda fields: {"mpc": fields}, **options):
    fields = {key: np.array(v, object) if isinstance(v, list) else v for key, v in run_matlab(text).items()}
    savemat(data := io.BytesIO(), wrap({key: value for key, value in fields.items() if value is not None}), **options)
    return data.getvalue()


@pytest.mark.parametrize("wrap", [lambda fields: {"mpc": fields}, lambda fields: {"case": fields}, dict])
@pytest.mark.parametrize("compressed", [False, True])
def test_mat(wrap, compressed):
    data = mat(CLEAN + "mpc.bus_name = {'A';'B';'C';'D';'E';'Far West'};", wrap, do_compression=compressed)
    grid = read("six.mat", data)
    assert_is_six(grid)
    assert grid.nodes.names[-1] == "Far West"
    assert_cuts_are_refused_or_right("six.mat", data, 60)


@pytest.mark.parametrize("name", ["case118", "case_RTS_GMLC"])
def test_mat_of_a_shipped_case(name):
    assert flows(read("case.mat", mat((MATPOWER / f"{name}.m").read_text()))) == pytest.approx(flows(cofail.load(name)))


@pytest.mark.parametrize("name", ["grid", "grid.txt", "grid.csv", "grid.dat"])
def test_the_content_tells_the_format(name):
    for data in (
        CLEAN,
        RAW,
        mat(),
        write_study(six(), [], {}),
        zipped(folder(SAMPLES / "tables")),
        gzip.compress(RAW.encode()),
    ):
        assert_is_six(read(name, data))
    assert len(read(name, LINKS).links) == 50


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.bin": b"\x00\x01\x02\xff"}, "no format that cofail knows"),
        ({"a.txt": ""}, "is empty"),
        ({"a.graphml": "<graphml><graph><edge/></graph></graphml>"}, "edge 1: 'from' is empty"),
        ({"a.zip": zipped({"x": ""}).replace(b"x", b"\0")}, "holds no files"),
        ({"a.json": "{}"}, "neither a pandapower network nor"),
        ({"a.xls": b"\xd0\xcf\x11\xe0\x00"}, "Save it as .xlsx"),
        ({"a.p": b"\x80\x04\x00"}, "can run code"),
        ({"a.mat": b"MATLAB 7.3 MAT-file"}, "-v7"),
        ({"a.m": CLEAN, "b.raw": RAW}, "several grids: a.m and b.raw"),
        ({"a.graphml": '<!DOCTYPE x [<!ENTITY e "v">]><graphml>&e;</graphml>'}, "DOCTYPE"),
    ],
)
def test_what_is_not_ours(files, cause):
    assert cause in refused(files)


@pytest.mark.parametrize(
    ("files", "limits"),
    [
        ({"a.zip": zipped({"links.csv": LINKS + " " * 2**21})}, {"unpacked_bytes": 2**20}),
        ({"a.gz": gzip.compress(b" " * 2**22)}, {"unpacked_bytes": 2**20}),
        (
            {"a.mat": mat(wrap=lambda f: {"mpc": f, "x": np.zeros(2**18)}, do_compression=True)},
            {"unpacked_bytes": 2**20},
        ),
        ({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"links.csv": LINKS})})})}, {}),
        ({"a.zip": zipped({f"{k}.csv": "" for k in range(9)})}, {"files": 8}),
        ({"a.json": '{"a":' * 100_000}, {}),
        ({"a.graphml": "<graphml>" + "<a>" * 100_000}, {}),
        ({"a.csv": LINKS}, {"elements": 40}),
        ({"a.raw": RAW}, {"elements": 5}),
        ({"a.m": CLEAN}, {"elements": 5}),
        ({"a.m": CLEAN + "mpc.bus(:, 3) = zeros(1e6, 1e6);"}, {}),
    ],
    ids=lambda value: ",".join(value),
)
def test_past_a_limit_the_limit_is_named(files, limits):
    assert "the limit of" in refused(files, limits=SizeLimits(**limits))


@pytest.mark.parametrize(
    ("name", "text", "row", "reader"),
    [
        ("a.m", CLEAN.replace("mpc.branch = [", "mpc.branch = [\n{}"), "1 2 0 1;\n", "matpower.run"),
        ("a.m", CLEAN.replace("mpc.branch = [", "mpc.branch = [{}"), "1 2 0 1;", "matpower.run"),
        ("a.raw", RAW.replace("0 / END OF BRANCH", "{}0 / END OF BRANCH"), "1, 2\n", "psse.sections._Reader"),
    ],
)
def test_a_table_past_the_limit_is_refused_before_it_is_parsed(name, text, row, reader, monkeypatch):
    assert_is_six(read(name, text.replace("{}", ""), limits=SizeLimits(elements=15)))
    monkeypatch.setattr(f"cofail.io.{reader}", None)
    assert "the limit of 1,000" in refused({name: text.replace("{}", row * 1000)}, limits=SizeLimits(elements=1000))


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.m").open("wb") as file:
        file.write(CLEAN.encode())
        file.truncate(SizeLimits().file_bytes + 1)
    assert "larger than the limit of 256 MB" in refusal("check", tmp_path / "huge.m")


def test_options_that_do_not_apply_are_refused():
    path = SAMPLES / "six.raw"
    for options, cause in (
        ({"snapshot": 1}, "one snapshot"),
        ({"snapshot": -1}, "from 0"),
        ({"columns": {"a": "x"}}, "no columns"),
    ):
        with pytest.raises(cofail.CofailError, match=cause):
            cofail.load(path, **options)


def test_a_study_of_version_1_opens_for_good():
    study = opened({"study": (SAMPLES / "version-1.cofail.json").read_bytes()})
    assert_is_six(study.grid)
    assert study.failed == ("10-20", "35-40")
    assert study.settings == {"rating_factor": ("0.5",), "out": ("61-35",)}
    assert np.isfinite(study.grid.nodes.x).all()
    studied = cofail.load(SAMPLES / "version-1.cofail.json")
    assert ("61-35" in studied.link_ids, studied.ratings[0]) == (False, 40)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"screen": {"order": 1}}, "options of its screen"),
        ({"list": {"name": "a.csv", "entries": [{"name": "north"}]}}, "contingency list"),
        ({"list": 7}, "contingency list"),
    ],
)
def test_a_study_with_a_damaged_screen_or_list_is_refused(fields, message):
    text = json.dumps(json.loads(write_study(six(), [], {})) | fields)
    with pytest.raises(cofail.CofailError, match=message):
        opened({"study": text.encode()})


def test_a_study_keeps_everything_and_a_later_one_is_named():
    grid = cofail.load("case118")
    text = write_study(grid, ["1-2"], {})
    back = read("s.json", text)
    assert (back.link_ids, back.nodes.names, flows(back)) == (grid.link_ids, grid.nodes.names, flows(grid))
    assert np.array_equal([back.nodes.drawn_x, back.nodes.drawn_y], [grid.nodes.drawn_x, grid.nodes.drawn_y])
    assert_cuts_are_refused_or_right("s.json", text.encode())
    assert "version 4" in refused({"s.json": json.dumps(json.loads(text) | {"version": 4})})


def test_an_outage_that_islands_is_reported_with_no_nan():
    fields = run_json("fail", MATPOWER / "case9.m", "1-4")
    assert (fields["n_islands"], fields["lost_load"]) == (2, 0)
    assert all(math.isfinite(link[key]) for link in fields["links"] for key in ("base", "naive", "exact"))


def test_a_large_imbalance_is_warned_of():
    for load, warned in (("60", False), ("110", True)):
        grid = read("a.m", CLEAN.replace("40\t1\t60", f"40\t1\t{load}"))
        assert any("above 10%" in warning for warning in grid.warnings) == warned


def test_an_island_with_no_reference_gets_one_and_a_tie_reports_its_flow():
    files = {
        "links.csv": "from,to,x\n1,2,0\n1,2,0.1\n3,4,0.2\n",
        "nodes.csv": "bus,p,slack\n1,5,1\n2,-5,\n3,2,\n4,-2,\n",
    }
    grid = opened(files).grid
    assert flows(grid) == pytest.approx({"1-2": 5, "1-2/2": 0, "3-4": 2})
    assert "had no reference and got one, at node 3" in " ".join(grid.warnings)
