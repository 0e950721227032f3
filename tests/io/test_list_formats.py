"""Lists as planners keep them. The expected members are worked out from each file's text."""

import io
import json
from itertools import combinations

import openpyxl
import pytest

import cofail
from cofail.io.lists import bound, expanded, read_list, read_lists
from cofail.io.native import from_data, to_data
from cofail.model.contingency import find_contingency
from support.command import refusal, run, run_json
from support.formats import SAMPLES, opened, read

PRACTICE = SAMPLES / "practice"
RAW = (PRACTICE / "list-grid.raw").read_text()
GRID = cofail.load(PRACTICE / "list-grid.raw")
"""Buses 1 to 3 are area 1, and 4 and 5 area 2. Bus 3 has the loads 1 (150 MW) and 2 (20 MW), and bus 4 has 90 MW."""
CASES = [case for case in json.loads((PRACTICE / "lists-and-profiles.json").read_text()) if "members" in case]


def members(entries, grid=GRID):
    """Each entry's members, or else the reason why it is not solved."""
    found = []
    for entry in bound(grid, expanded(grid, entries)):
        try:
            found.append(entry.problem or list(find_contingency(grid, entry.elements).failed))
        except cofail.CofailError as error:
            found.append(str(error))
    return found


def of_con(text, sub="", grid=GRID):
    return members(read_lists([("a.con", text.encode()), *([("b.sub", sub.encode())] if sub else [])]), grid)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][1])
def test_the_lists_from_practice(case, monkeypatch):
    monkeypatch.chdir(PRACTICE)
    found = run_json(*case["command"])
    assert (found["counts"]["contingencies"], found["unsolved"]) == (case["solved"], [])
    result = cofail.screen(cofail.load(case["files"][0]), contingencies=case["files"][1], ac=False)
    entries = result._details.assessment.findings.entries
    if isinstance(case["members"], dict):
        assert {entry.name: list(entry.failed) for entry in entries} == case["members"]
    else:
        assert [list(entry.failed) for entry in entries] == case["members"]
    for entry in entries if "vm_by_entry" in case else ():
        vm = dict(zip(result.grid.node_ids, cofail.fail(result.grid, entry.failed, ac=True).ac.vm, strict=True))
        assert vm == pytest.approx(case["vm_by_entry"][entry.name], abs=case["tolerance"]["vm"])


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("TRIP 1 TO 3", ["1-3"]),
        ("open line 3 1 1", ["1-3"]),
        ("DISCONNECT BRANCH BUS 1 TO BUS 3 CIRCUIT '1 '", ["1-3"]),
        ("OPEN BRANCH FROM 'N1 220' TO 'N3 220'", ["1-3"]),
        ("OPEN BRANCH FROM BUS 1 TO BUS 3 CKT 1 AT BUS 3", ["end:1-3@3"]),
        ("REMOVE LOAD FROM BUS 3", ["load:3/1", "load:3/2"]),
        ("REMOVE SHUNT FROM BUS 3", ["shunt:3/1"]),
        ("INCREASE BUS 3 LOAD BY 10 MW", ["load-change:3:10"]),
        ("REDUCE BUS 3 LOAD BY 10 PERCENT", ["load-change:3:-17"]),
        ("SET BUS 4 LOAD TO 50%", ["load-change:4:-45"]),
        ("SET BUS 4 LOAD TO 100 MW\nCHANGE BUS 4 LOAD BY -10 PERCENT", ["load-change:4:0"]),
        ("REMOVE LOAD 2 FROM BUS 3\nSET BUS 3 LOAD TO 100 MW", ["load:3/2", "load-change:3:-50"]),
        ("SET BUS 5 GENERATION TO 30 MW", ["gen-change:5/1:-60"]),
        ("RAISE MACHINE 1 AT BUS 5 BY 5 MW", ["gen-change:5/1:5"]),
        ("MOVE 100 PERCENT LOAD FROM BUS 4 TO BUS 2", ["load-change:4:-90", "load-change:2:90"]),
        ("MOVE 20 MW GENERATION FROM BUS 5 TO BUS 1", ["gen-change:5/1:-20", "gen-change:1/1:20"]),
        (
            "REMOVE MACHINE 1 FROM BUS 5 DISPATCH\nBUS 1 2\nBUS 4 1\nEND",
            ["gen:5/1", "load-change:4:-30", "gen-change:1/1:60"],
        ),
        ("INCREASE BUS 2 LOAD BY 8 MW DISPATCH\nBUS 5 1\nEND", ["load-change:2:8", "gen-change:5/1:8"]),
    ],
)
def test_the_statements_of_a_contingency(statements, expected):
    assert of_con(f"CONTINGENCY A\n{statements}\nEND\nEND\n") == [expected]


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("SET BUS 3 LOAD TO 10 MVAR", "cannot be solved"),
        ("SET BUS 3 LOAD BY 10 MW", "cannot be solved"),
        ("INCREASE BUS 3 LOAD BY 1,5 MW", "cannot be solved"),
        ("ADD MACHINE 2 TO BUS 5", "cannot be solved"),
        ("SET BUS 3 GENERATION TO 10 MW", "no running generator"),
        ("REMOVE SWSHUNT FROM BUS 3", "no switched shunt"),
        ("CLOSE BRANCH FROM BUS 1 TO BUS 2", "in service already"),
        ("REMOVE UNIT 1 FROM BUS 5 DISPATCH\nSUBSYSTEM WEST\nEND", "cannot be solved"),
    ],
)
def test_a_statement_that_cannot_be_followed_leaves_only_its_entry_unsolved(statement, reason):
    first, second = of_con(f"CONTINGENCY A\nOPEN 1 TO 3\n{statement}\nEND\nCONTINGENCY B\nOPEN 1 TO 2\nEND\nEND\n")
    assert (reason in first, second) == (True, ["1-2"])


def test_a_closed_branch_and_a_moved_load_give_the_flows_of_the_edited_file():
    spare = RAW.replace("0.07,200,200,200,0.0,0.0,0.0,0.0,1,", "0.07,200,200,200,0.0,0.0,0.0,0.0,0,")
    text = "CONTINGENCY A\nOPEN 3 TO 4\nCLOSE LINE FROM BUS 4 TO BUS 1\nMOVE 30 MW LOAD FROM BUS 4 TO BUS 3\nEND\nEND\n"
    grid = read("a.raw", spare)
    (names,) = of_con(text, grid=grid)
    edited = read("b.raw", RAW.replace("1,1,1,150,60", "1,1,1,180,60").replace("1,2,1,90,35", "1,2,1,60,35"))
    found, expected = (cofail.fail(*given).to_frame().exact for given in ((grid, names), (edited, ["3-4"])))
    assert found.to_dict() == pytest.approx(expected.drop("1-4").to_dict())


@pytest.mark.parametrize(
    ("rule", "body", "expected"),
    [
        ("SINGLE TIE FROM SUBSYSTEM S", "AREA 1", [["3-4"], ["1-4"], ["2-5"]]),
        ("SINGLE TIE FROM SUBSYSTEM S", "AREAS 1 2", []),
        ("single line in subsystem 's'", "BUS 1\nBUS 'N4 220'\nBUSES 2 2", [["1-2"], ["1-4"]]),
        ("SINGLE BRANCH IN SUBSYSTEM S", "AREAS 1 2\nSKIP BUS 1", [["2-3"], ["3-4"], ["2-5"]]),
        ("SINGLE BUS IN SUBSYSTEM S", "JOIN 'G'\nAREA 2\nKVRANGE 100 400\nEND\nBUS 1", [["bus:1"], ["bus:4"]]),
        ("SINGLE BUS IN SUBSYSTEM S", "JOIN ZONE 1 OWNER 1 KV 20 END\nPARTICIPATE\nBUS 1 9\nEND", [["bus:5"]]),
        ("DOUBLE UNIT IN SUBSYSTEM S", "ZONE 1", [["gen:1/1", "gen:5/1"]]),
        ("SINGLE MACHINE IN AREA SOUTH", "AREA 1", [["gen:5/1"]]),
        ("SINGLE TIE FROM AREA 1 TO BUS 4", "AREA 1", [["3-4"], ["1-4"]]),
        ("SKIP\n2 TO 1 CKT 1\nEND\nSINGLE BRANCH IN AREA 1", "AREA 1", [["2-3"], ["1-3"]]),
        ("BUSDOUBLE TIE FROM SUBSYSTEM S", "AREA 1", [["3-4", "1-4"]]),
        ("PARALLEL BRANCH IN SUBSYSTEM S", "AREA 1", []),
    ],
)
def test_rules_over_subsystems(rule, body, expected):
    assert of_con(f"{rule}\nEND\n", f"/PSS(R)E 35\nCOM ours\nSUBSYSTEM 'S'\n{body}\nEND\nEND\n") == expected


@pytest.mark.parametrize(
    ("sub", "n_solved", "reason"),
    [
        ("", 0, "needs a .sub file"),
        ("SUBSYSTEM T\nAREA 1\nEND\n", 0, "no subsystem 'S'"),
        ("SUBSYSTEM S\nAREA 1\nAREA 9\nEND\n", 3, "fits AREA 9"),
        ("SUBSYSTEM S\nAREA 1\nARAE 2\nEND\n", 3, "Line 3 of the .sub file"),
        ("SUBSYSTEM S\nAREA 1\n", 3, "cut short"),
        ("SUBSYSTEM S\nKV 380\nEND\n", 0, "fits SUBSYSTEM S"),
    ],
)
def test_a_subsystem_in_doubt_is_never_an_all_clear(sub, n_solved, reason):
    files = [("a.con", b"SINGLE BRANCH IN SUBSYSTEM S\nEND\n"), *([("a.sub", sub.encode())] if sub else [])]
    result = cofail.screen(GRID, contingencies=read_lists(files), rating_factor=5, voltage=(0.5, 1.5))
    assert (result.secure, result.counts.contingencies) == (None, n_solved)
    assert reason in result.unsolved[0].reason


def test_a_multi_section_line_is_one_branch():
    grid = cofail.load(PRACTICE / "multi-section.raw")
    assert of_con("SINGLE TIE FROM AREA 1\nEND\n", grid=grid) == [["3-4"], ["1-7", "7-4"], ["2-5"]]
    assert cofail.fail(grid, ["4-1/&1"]).failed == ("1-7", "7-4")


def test_a_rule_past_the_limit_is_refused_and_one_within_it_is_every_pair(tmp_path):
    (tmp_path / "a.con").write_text("DOUBLE BRANCH IN SUBSYSTEM ALL\nEND\n")
    (tmp_path / "all.sub").write_text("SUBSYSTEM ALL KVRANGE 0 999 END\nEND\n")
    options = "--contingencies", tmp_path / "a.con", "--subsystems", tmp_path / "all.sub", "--no-ac"
    assert "give 5,137,615 contingencies, and the limit is 200,000" in refusal("screen", "case_ACTIVSg2000", *options)
    grid = cofail.load("case30")
    found = of_con((tmp_path / "a.con").read_text(), (tmp_path / "all.sub").read_text(), grid)
    assert found == list(map(list, combinations(grid.link_ids, 2)))


AUX = """// from the planning department
SCRIPT { EnterMode(RUN); }
DATA (CONTINGENCY, [CTGLabel, CTGSkip,
      Category])
{
"say ""north"" // here" "NO "
  "P7"
  <SUBDATA CTGElement>
    "BRANCH 'N1_220.0' 'N3_220.0' '1 ' OPEN" "" CHECK // a remark
    "LOAD 3 2 OPEN" "" CHECK 0 NO
  </SUBDATA>
  <SUBDATA LimitViol>
    BAMP 1 2 1
  </SUBDATA>
"later" "NO " ""
"armed" "NO " ""
}
ContingencyElement (Contingency,Object,Action,Criteria,CriteriaStatus)
{
"later" "GEN 5 '1'" "SETTO 40 MW" "" "CHECK"
"later" "SHUNT 3 '1'" "OPEN" "" "ALWAYS"
"later" "BUS 4" "OPEN" "" "NEVER"
"armed" "BUS 4" "OPEN" "if overloaded" "POSTCHECK"
}
RemedialAction (Name) { "runback" }
SCRIPT { LoadAux("more.aux"); }
"""


def test_both_layouts_of_powerworld():
    entries = read_list(AUX.encode(), "a.aux")
    assert (entries[0].name, entries[0].category) == ('say "north" // here', "P7")
    first, later, armed, remedial, script = members(entries)
    assert (entries[-1].name, "reads only the contingencies" in script) == ("LoadAux", True)
    assert (first, later) == (["1-3", "load:3/2"], ["shunt:3/1", "gen-change:5/1:-50"])
    assert ("depends on a condition" in armed, "reads only the contingencies" in remedial) == (True, True)
    with pytest.raises(cofail.CofailError, match="may be cut short"):
        read_list(AUX[: AUX.index('"later"')].encode(), "a.aux")


def test_the_other_kinds_of_powsybl_list():
    pytest.importorskip("pypowsybl")
    grid = cofail.load(PRACTICE / "current-rating.xiidm")
    load = grid.network.loads.ids[0]
    plain = [
        {"id": "a", "elements": [{"id": load, "type": "LOAD"}]},
        {"id": "b", "elements": [{"id": "BBS", "type": "BUSBAR_SECTION"}]},
    ]
    by_id = {"type": "LIST", "identifierList": [{"type": "ID_BASED", "identifier": name} for name in ("G2", "EST_SUD")]}
    lists = [{"contingencies": plain}, {"type": "identifier", "identifiers": [by_id]}, {"type": "lineCriterion"}]
    found = members(read_list(json.dumps({"type": "list", "contingencyLists": lists}).encode(), "a.json"), grid)
    assert (found[0], found[2]) == ([f"load:{load}"], ["gen:G2", "EST_SUD"])
    assert ("BUSBAR_SECTION" in found[1], "lineCriterion" in found[3]) == (True, True)
    with pytest.raises(cofail.CofailError, match="no contingency list of PowSyBl"):
        read_list(b'{"contingencies": [{"id": "a"}]}', "a.json")


def test_one_side_of_a_line_in_a_powsybl_list_gives_the_voltages_of_powsybl():
    pypowsybl = pytest.importorskip("pypowsybl")
    network, grid = pypowsybl.network.load(str(path := PRACTICE / "current-rating.xiidm")), cofail.load(path)
    level = network.get_lines().voltage_level2_id["NORD_SUD"]
    listed = {"contingencies": [{"id": "a", "elements": [{"id": "NORD_SUD", "type": "LINE", "voltageLevelId": level}]}]}
    (names,) = members(read_list(json.dumps(listed).encode(), "a.json"), grid)
    assert names == ["end:NORD_SUD@SUD"]
    network.update_lines(id="NORD_SUD", connected2=False)
    pypowsybl.loadflow.run_ac(network, pypowsybl.loadflow.Parameters(distributed_slack=False))
    expected = network.get_bus_breaker_view_buses().v_mag[list(grid.node_ids)] / grid.nodes.kv
    assert cofail.fail(grid, names, ac=True).ac.vm == pytest.approx(expected.tolist(), abs=5e-4)


def test_a_list_names_the_elements_of_a_cgmes_model_by_their_ids():
    pypowsybl = pytest.importorskip("pypowsybl")
    network = pypowsybl.network.create_ieee14()
    network.update_lines(id="L1-2-1", name="west")
    network.update_generators(id="B2-G", name="dam")
    network.update_loads(id=["B3-L", "B4-L", "B5-L"], name=["town", "twin", "twin"])
    grid = opened({"model.zip": network.save_to_binary_buffer("CGMES").getvalue()}).grid
    elements = [
        {"id": name, "type": kind} for name, kind in (("L1-2-1", "LINE"), ("B2-G", "GENERATOR"), ("B3-L", "LOAD"))
    ]
    entries = read_list(json.dumps({"contingencies": [{"id": "a", "elements": elements}]}).encode(), "a.json")
    assert (
        members(entries, grid)
        == members(entries, from_data(to_data(grid), "a study"))
        == [["west", "gen:dam", "load:town"]]
    )
    assert "has no load 'B5-L'" in members(read_list(b"name,load\na,B5-L\n", "a.csv"), grid)[0]


def test_only_the_first_unknown_names_of_a_list_get_hints():
    unsolved = cofail.screen(GRID, contingencies=[["gen:5/2"]] * 30, ac=False).unsolved
    assert ["Nearest" in entry.reason for entry in unsolved] == [True] * 20 + [False] * 10


def test_a_workbook_with_several_sheets():
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheets = {
        "Notes": [["Agreed with the neighbours"]],
        "P1": [["Single outages"], [], ["Name", "From", "To", "Ckt"], ["west", 1, 2, 1]],
        "More": [["name", "category", "type", "element"], ["cap", "P2", "shunt", "3/1"], ["cap", "", "load", "3/2"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    entries = read_list(file.getvalue(), "a.xlsx")
    assert [(entry.name, entry.category) for entry in entries] == [("west", "P1"), ("cap", "P2")]
    assert members(entries) == [["1-2"], ["shunt:3/1", "load:3/2"]]


def test_each_category_counts_what_a_list_of_its_own_entries_counts(tmp_path):
    groups = {
        "P1": {"P1-a": ["21-22"], "p1_b": ["1-2"], "P12:c": ["6-11"], "P1 typo": ["1-99"]},
        "=<b>towers</b>": {"north": ["5-6", "6-7"], "P1 stated otherwise": ["bus:16"]},
        "": {"P10": ["2-3"]},
    }
    rows = [
        f"{name},{category * category.startswith('=')},{element}\n"
        for category, entries in groups.items()
        for name, elements in entries.items()
        for element in elements
    ]
    (tmp_path / "a.csv").write_text("name,category,element\n" + "".join(rows))
    options = "screen", "case39", "--contingencies", tmp_path / "a.csv"
    found = {row["category"]: row for row in run_json(*options)["scorecard"] if row["order"] == "category"}
    assert found.keys() == groups.keys()
    for category, entries in groups.items():
        (tmp_path / "own.csv").write_text(
            "name,element\n" + "".join(f"x{n},{';'.join(e)}\n" for n, e in entries.items())
        )
        alone = run_json("screen", "case39", "--contingencies", tmp_path / "own.csv")["scorecard"][-1]
        assert found[category] == alone | {"order": "category", "category": category}
    assert (found["P1"]["contingencies"], found["P1"]["not_checked"], found["P1"]["overloads"]["dc"]) == (4, 1, 2)
    assert "No category" in run(*options, "--report", tmp_path / "r.html").stdout
    report = (tmp_path / "r.html").read_text()
    assert ("=&lt;b&gt;towers&lt;/b&gt;" in report, "<b>towers" in report) == (True, False)


def test_the_report_and_the_csv_of_a_list_with_changes(tmp_path):
    (tmp_path / "a.con").write_text("CONTINGENCY '=1+1<i>'\nOPEN 1 TO 3\nINCREASE BUS 3 LOAD BY 150 MW\nEND\nEND\n")
    files = "--csv", tmp_path / "f.csv", "--report", tmp_path / "r.html"
    assert (
        run_json("screen", PRACTICE / "list-grid.raw", "--contingencies", tmp_path / "a.con", *files)["secure"] is False
    )
    assert "'=1+1<i>" in (tmp_path / "f.csv").read_text()
    assert "1+1<i>" not in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("has_comments", [True, False])
@pytest.mark.parametrize("section", ["bus", "load", "fixed shunt", "generator", "branch", "transformer"])
def test_a_raw_file_that_lacks_a_closing_line_names_the_section(section, has_comments):
    lines = [line for line in RAW.splitlines() if line != f"0 / end of {section} data"]
    text = "\n".join(line if has_comments else line.partition(" /")[0] for line in lines)
    with pytest.raises(cofail.CofailError, match=f"closes the {section} data seems to be missing"):
        read("a.raw", text)


def test_a_missing_closing_line_never_drops_a_later_record():
    text = RAW.replace("0 / end of zone data\n", "")
    assert read("a.raw", text).link_ids == GRID.link_ids
    with pytest.raises(cofail.CofailError, match="closes the zone data"):
        read("a.raw", text.replace("0 / end of switched", "3,0,0,1,1.05,0.95,0,100,'',50,1,50\n0 / end of switched"))


def of_table(text):
    return members(read_lists([("a.csv", text.encode())]))


@pytest.mark.parametrize(
    "text",
    [
        "contingency,name,link\nC1,north,1-2\nC1,south,2-3\n",
        "name,contingency,link\nnorth,C1,1-2\nsouth,C1,2-3\n",
        "id,Contingency Name,label,from,to\n1,C1,a,1,2\n2,C1,b,2,3\n",
        "id,name,link\n1,north,1-2\n1.0,North,2-3\n",
        "id,name,link\n1,,1-2\n1,,2-3\n",
    ],
)
def test_a_second_column_of_names_does_not_split_a_double_outage(text):
    assert of_table(text) == [["1-2", "2-3"]]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "rows",
    [
        [("id", "name"), ("1", "north"), ("1", "south")],
        [("id", "name"), ("1", "north"), ("2", "")],
        [("id", "contingency"), ("1", "north"), ("1", "south")],
    ],
)
def test_two_columns_that_group_the_rows_differently_are_refused(rows, order):
    text = "".join(
        ",".join([*row[::order], link]) + "\n" for row, link in zip(rows, ("link", "1-2", "2-3"), strict=True)
    )
    with pytest.raises(cofail.CofailError, match=f"'{rows[0][1]}' and 'id' could each name"):
        of_table(text)


def test_a_circuit_or_a_type_in_a_second_column_is_not_dropped():
    with pytest.raises(cofail.CofailError, match="Rename it 'circuit'"):
        of_table("contingency,from,to,id\nC1,1,2,2\n")
    found = of_table("name,type1,element1,type2,element2\na,bus,5,gen,1\nb,,5,bus,4\nc,bus,4,,\n")
    assert (["several types" in entry for entry in found[:2]], found[2]) == ([True, True], ["bus:4"])
