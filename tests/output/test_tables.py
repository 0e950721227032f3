"""Every form of a table comes from its one definition, and the released CSVs keep their columns."""

import csv
import math
import re
from dataclasses import dataclass

import numpy as np
import pytest

import cofail
from cofail.output.documents.document import Document
from cofail.output.formats import FLAG, PERCENT, Format
from cofail.output.maps.palette import COLOURS
from cofail.output.sentences.settings import describe
from cofail.output.tables import forms
from cofail.output.tables.failure import links_for_csv
from cofail.output.tables.table import Table, TableColumn
from cofail.result import details
from cofail.security.settings import SETTINGS, Settings
from cofail_app.cli.common import print_table
from cofail_app.components.table import data_grid
from support.command import run
from support.files import ROOT


@dataclass
class Pipe:
    name: str
    loading: float


TABLE = Table(
    [Pipe("=<b>", 1.5), Pipe("b", math.nan)],
    [
        TableColumn("name", "Pipe"),
        TableColumn("loading", "Loading", PERCENT),
        TableColumn("flow", "Flow", Format("{:.1f}".format, "number", "L/s"), np.array([0.25, -2.0])),
        TableColumn("leaks", "", FLAG, [True, False]),
        TableColumn("note", "Note", value=lambda pipe: pipe.name.upper(), data=False),
    ],
    index="name",
)
SHOWN = [("=<b>", "150%", "0.2", "=<B>"), ("b", "", "-2.0", "B")]
HEADINGS = ["Pipe", "Loading", "Flow, L/s", "Note"]


def test_the_forms_for_programs():
    assert forms.records(TABLE)[0] == {"name": "=<b>", "loading": 1.5, "flow": 0.25, "leaks": True}
    assert forms.csv_of(TABLE) == "name,loading,flow,leaks\r\n'=<b>,1.5,0.25,1\r\nb,,-2.0,0\r\n"
    frame = forms.frame(TABLE)
    assert frame.loc["=<b>"].to_dict() == {"loading": 1.5, "flow": 0.25, "leaks": True}
    assert frame.attrs["units"] == {"flow": "L/s"}
    assert forms.frame(TABLE.head(0)).dtypes.to_dict() == frame.dtypes.to_dict()
    assert forms.records(TABLE.select("note", "name", "flow", name="id").take([1])) == [
        {"note": "B", "id": "b", "flow": -2.0}
    ]


def test_the_forms_for_people(capsys):
    print_table(TABLE)
    head, _, first, _ = capsys.readouterr().out.splitlines()
    assert (re.split(r"\s{2,}", head.strip()), tuple(first.split())) == (HEADINGS, SHOWN[0])

    page = Document("Pipes")
    page.table(TABLE)
    body = page.html().partition("</main>")[0]
    assert re.findall(r"<th\b.*?>(.*?)</th>", body) == HEADINGS
    assert re.findall(r"<td.*?>(.*?)</td>", body)[:4] == ["=&lt;b&gt;", "150%", "0.2", "=&lt;B&gt;"]

    grid = data_grid("pipes", TABLE, "Pipes").children
    assert [column["headerName"] for column in grid.columnDefs] == HEADINGS
    assert [row["texts"] for row in grid.rowData] == SHOWN


OUTAGE = "\ufeffmodel,finding,name,outage,element,members,first,second"
NUMBERS = (
    "link,loading,naive_loading,dc_loading,prior_loading,flow,hidden,rebalanced,lost_load,"
    "node,vm,prior_vm,limit,kind,reason"
)


@pytest.mark.parametrize(
    ("command", "header", "first"),
    [
        ("screen case30", f"{OUTAGE},{NUMBERS}", None),
        ("screen case30 --new-only", f"{OUTAGE},{NUMBERS},new_only", None),
        ("screen case39 --contingencies list.csv", f"{OUTAGE},third,{NUMBERS}", ["north", "5-6 + 6-7"]),
        ("pairs case30", "o,k,xi,lambda,lodf_ok,lodf_ko,second_order", None),
    ],
)
def test_the_columns_of_each_csv(command, header, first, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.csv").write_text("north,5-6,6-7\n")
    assert run(*command.split(), "--csv", "a.csv").exit_code == 0
    head, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert ",".join(head) == header
    assert {len(row) for row in rows} == {len(head)}
    assert first in (None, rows[0][2:6:3])


def test_the_columns_of_the_csv_of_links():
    text = forms.csv_of(links_for_csv(details(cofail.fail(cofail.load("case39"), ["5-6", "6-7"]))))
    assert text.splitlines()[0] == (
        "link,from,to,failed,rating,base,only 5-6,only 6-7,naive,exact,loading,"
        "hidden_overload,false_alarm,sign_inversion"
    )


@pytest.mark.parametrize("key", SETTINGS)
def test_every_setting_in_force_is_described(key):
    values = {"text": "loads", "number": 0.7, "flag": True, "names": ["1-2"], "links": ["1,2,0.1,100"]}
    values |= {"range": (0.9, 1.1), "file": __file__}
    assert len(describe(Settings.of({key: values[SETTINGS[key].kind]}))) == 1


def test_files_and_figures_have_the_colours_of_the_pages():
    light = (ROOT / "assets/theme.css").read_text().partition('[data-theme="dark"]')[0]
    assert COLOURS.items() <= dict(re.findall(r"--([\w-]+): (#\w+);", light)).items()
