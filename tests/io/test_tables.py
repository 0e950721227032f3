import csv
import io
import re

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cofail
from cofail.io.matpower.program import run as run_matlab
from cofail.io.source import ColumnError
from cofail.io.tables import numbers
from support.ac import assert_same_solution, assert_solution, notes
from support.command import refusal, run, run_json
from support.files import MATPOWER, shared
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
from support.grids import random_grid

TABLES = {name: data.decode() for name, data in folder(SAMPLES / "tables").items()}


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


VARIANTS = {
    "clean": str,
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", " | "),
    "decimal commas": semicolons,
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "stated separator": lambda text: "sep=;\n" + semicolons(text),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "upper case": lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
    "title rows": lambda text: "Network of the region, winter\nExported 2024-01-02,,,\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "true minus": lambda text: text.replace("-2", "−2"),
    "names as decimals": lambda text: re.sub(r"(?m)^(\d+),", r"\1.0,", text),
    "padded names": lambda text: text.replace("Bern", "Bern\0"),
    "a row of units": lambda text: text.replace(
        "rating [MW],tap,shift,status\n", "rating,tap,shift,status\n,,pu,[MW]\n"
    ),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "closing remark": lambda text: text + "\n# Source: the operator's own data\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_ways_people_save_tables(variant):
    grid = opened({name: VARIANTS[variant](text) for name, text in TABLES.items()}).grid
    assert_is_six(grid)
    assert (grid.nodes.names[:2], grid.nodes.x[0], grid.network.geographic) == (("Zürich", "Genève"), 8.54, True)


def workbook(tables):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this file"])
    for name, text in tables.items():
        sheet = book.create_sheet(name.removesuffix(".csv"))
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None for cell in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_two_files_a_folder_a_zip_or_two_sheets(tmp_path):
    (tmp_path / "six.zip").write_bytes(
        zipped({"six/" + name: text for name, text in TABLES.items()} | {"__MACOSX/._x.csv": "x"})
    )
    (tmp_path / "six.xlsx").write_bytes(workbook(TABLES))
    (tmp_path / "book.bin").write_bytes(workbook(TABLES))
    tables = SAMPLES / "tables"
    for source in (tables, tables / "links.csv", tables / "nodes.csv", list(tables.iterdir()), *tmp_path.iterdir()):
        assert_is_six(cofail.load(source))
    for name in ("six.zip", "six.xlsx"):
        assert_cuts_are_refused_or_right(name, (tmp_path / name).read_bytes())


def test_a_formula_that_was_never_worked_out_is_not_an_empty_cell():
    data = workbook({**TABLES, "nodes.csv": TABLES["nodes.csv"].replace("Bern,90", "Bern,=45*2")})
    assert "row 4 (35): 'load [MW]' is '=45*2 (a formula" in refused({"six.xlsx": data})


def test_a_table_cut_in_a_line_is_refused_or_says_so():
    for name, text in TABLES.items():
        for size in range(1, len(text)):
            try:
                grid = opened({**TABLES, name: text[:size]}).grid
            except cofail.CofailError:
                continue
            # At the end of a line, a table of links is as whole as any other.
            assert "cut short" in " ".join(grid.warnings) or (name, text[size - 1]) == ("links.csv", "\n")


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ("from,to,x\n1,2,NaN\n", "line 2 (1-2): 'x' is 'NaN'"),
        ("from,to,x\n1,2,\n", "'x' is empty"),
        ("from,to,x\n1,2,0,5\n", "more cells than the header"),
        ("from;to;strength\n1;2;1,250\n", "decimal mark or a separator"),
        ("from;to;strength\n1;2;1.250\n", "decimal mark or a separator"),
        ('from,to,strength\n1,2,"1,250"\n', "decimal mark or a separator"),
        ("from,to,x,strength\n1,2,3,4\n", "both 'x' and 'strength'"),
        ("from,to,Impedanz\n1,2,3\n", "Is it 'Impedanz'?"),
        ("von,nach,x\n1,2,3\n", "such as 'from' and 'to'"),
        ("from,to,x,status\n1,2,3,maybe\n", "must be 1 or 0"),
        ("from,to,x,rating [kA]\n1,2,3,4\n", "needs a column of voltages"),
        ('from,to,x\n"1,2,3\n2,3,4\n3,4,5\n', "quotation mark"),
        ("from,to,x\n", "no links"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(links, cause):
    assert cause in refused({"links.csv": links})


def test_a_node_that_its_table_lacks_is_refused():
    nodes = {"links.csv": "from,to\na,b\nb,c\n", "nodes.csv": "node,injection\na,1\nc,-1\n"}
    assert "is 'b', which nodes.csv does not list" in refused(nodes)
    nodes["injections.csv"] = nodes.pop("nodes.csv")
    assert flows(opened(nodes).grid) == {"a-b": 1, "b-c": 1}


def test_the_mapping_is_shown_and_can_be_corrected():
    files = {**TABLES, "links.csv": TABLES["links.csv"].replace("from,to,reactance", "Von,Nach,Impedanz")}
    with pytest.raises(ColumnError) as asked:
        opened(files)
    assert [(c.header, c.role, c.examples[0]) for c in asked.value.tables[0].columns][2:4] == [
        ("Impedanz", "", "0.1"),
        ("rating [MW]", "rating", "80"),
    ]
    result = opened(files, columns={"von": "from", "links.csv:Nach": "to", "Impedanz": "reactance"})
    assert_is_six(result.grid)
    assert [table.kind for table in result.tables] == ["links", "nodes"]
    assert "Nearest: Von" in refused(files, columns={"Vonn": "from"})


def test_the_command_shows_the_mapping_and_takes_corrections(tmp_path):
    (tmp_path / "netz.csv").write_text("Von;Nach;Impedanz\na;b;0,5\n")
    assert "--column 'HEADER=ROLE'" in refusal("check", tmp_path / "netz.csv")
    answers = [part for pair in ("Von=from", "Nach=to", "Impedanz=reactance") for part in ("--column", pair)]
    warnings = run_json("check", tmp_path / "netz.csv", *answers)["warnings"]
    assert "netz.csv are read as follows: 'Von' as from node; 'Nach' as to node; 'Impedanz' as reactance" in " ".join(
        warnings
    )


def test_two_versions_of_a_table_are_not_added_up():
    files = {**TABLES, "links_old.csv": TABLES["links.csv"]}
    assert "are each a table of links" in refused(files)
    assert_is_six(opened(files, columns={"links_old.csv:from": "ignore"}).grid)


def test_tables_of_transformers_generators_and_loads_in_other_units():
    files = {
        "lines.csv": "From Bus,To Bus,X (Ohm/km),Length (m),Rating (A)\nA,B,0.4,10000,1000\nA,B,0.2,60000,500\n",
        "transformers.csv": "bus1,bus2,x_ohm,s_nom [kVA]\nB,c,5,40000\n",
        "buses.csv": "Bus,kV\nA,110\nB,110\nC,20\n",
        "generators.csv": "name,bus,P [kW],Pmax [kW]\nG,A,8000,9000\n",
        "loads.csv": "bus,p_mw\nC,5\nC,3\n",
    }
    grid = opened(files).grid
    assert flows(grid) == pytest.approx({"A-B": 6, "A-B/2": 2, "B-C": 8})
    assert grid.ratings == pytest.approx([110 * 3**0.5, 55 * 3**0.5, 40])
    assert (grid.generators.ids, list(grid.point.generators.maximum)) == (("G",), [9])


def test_a_leaf_has_its_own_words_and_laminar_strengths():
    grid = cofail.load(SAMPLES / "leaf")
    assert grid.links.strength == pytest.approx([20**4 / 4, 20**4 / 2, 1e4 / 3, 1e4 / 3, 625])
    assert (grid.words.unit, grid.words.flow, grid.words.potential) == ("nL/s", "sap", "pressure")
    for command in (["check"], ["fail", "stem-left", "left-tip"], ["find", "inversion"], ["pairs"]):
        output = run(command[0], SAMPLES / "leaf", *command[1:]).output
        assert "MW" not in output
        assert "nL/s" in output or command[0] in ("find", "pairs")


def test_resistors():
    files = {"links.csv": "# unit: mA\nu v R\n1 2 100\n1 2 300\n", "nodes.csv": "node,current\n1,4\n2,-4\n"}
    grid = opened(files).grid
    assert (flows(grid), grid.words.unit, grid.words.potential) == (
        pytest.approx({"1-2": 3, "1-2/2": 1}),
        "mA",
        "voltage",
    )


@given(st.integers(-(10**9), 10**9), st.integers(0, 4), st.sampled_from([".,", ",.", ", ", ".'", ".", ","]))
def test_numbers_in_any_locale(digits, places, marks):
    value = digits / 10**places
    text = f"{value:,.{places}f}".translate({ord("."): marks[0], ord(","): marks[1:]})
    assert numbers.parse(text, marks[0]) == pytest.approx(value)
    assert numbers.marks_in([text]) <= {marks[0]}


@pytest.mark.parametrize("seed", range(12))
def test_graphml_from_networkx_gives_the_same_grid(seed):
    grid = six() if seed == 0 else random_grid(seed, ties=seed % 2)
    nx.write_graphml(grid.to_networkx(), data := io.BytesIO())
    back = read("graph.xml", data.getvalue())
    assert (back.link_ids, back.words, flows(back)) == (grid.link_ids, grid.words, pytest.approx(flows(grid), abs=1e-6))
    if seed == 0:
        assert_cuts_are_refused_or_right("graph.graphml", data.getvalue())


def test_graphml_with_other_attributes():
    graph = nx.DiGraph()
    graph.add_edges_from([("b", "a", {"Resistance": 2.0}), ("a", "b", {"Resistance": 6.0})])
    nx.set_node_attributes(graph, {"a": 4, "b": -4}, "injection")
    nx.write_graphml(graph, data := io.BytesIO())
    assert flows(read("g.graphml", data.getvalue())) == pytest.approx({"b-a": -3, "a-b/2": 1})


@pytest.mark.parametrize("source", ["", "branch.csv", "bus.csv"])
def test_rts_gmlc_opens_as_it_is(source):
    grid, case = cofail.load(shared("data/rts-gmlc") / source), cofail.load("case_RTS_GMLC")
    assert (grid.link_ids[0], grid.nodes.names[0], grid.network.geographic, grid.words.unit) == (
        "A1",
        "Abel",
        True,
        "MW",
    )
    assert np.sort(grid.links.strength) == pytest.approx(np.sort(case.links.strength), rel=0.06)
    assert [grid.point.links.rating_sets[name][0] for name in "ABC"] == [175, 193, 200]
    assert grid.dc_load.sum() == 8550
    assert "There is no generation" in " ".join(grid.warnings)


def as_table(header, columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)), ""])


def generator_table(case):
    units, limits = case.point.generators, case.generators
    columns = (
        np.array(case.node_ids)[limits.node],
        units.output,
        units.setpoint,
        limits.min_reactive,
        limits.max_reactive,
    )
    return as_table("Bus ID,MW Inj,V Setpoint p.u.,QMin MVAR,QMax MVAR", columns)


def test_matpowers_tables_as_csv_give_its_ac_solution():
    fields, case = run_matlab((MATPOWER / "case118.m").read_text()), cofail.load("case118")
    files = {
        "bus.csv": as_table("bus_i,type,Pd,Qd,Gs,Bs,area,Vm,Va,baseKV,zone,Vmax,Vmin", fields["bus"].T),
        "gen.csv": as_table("bus,Pg,Qg,Qmax,Qmin,Vg,mBase,status,Pmax,Pmin", fields["gen"].T[:10]),
        "branch.csv": as_table("fbus,tbus,r,x,b,rateA,rateB,rateC,ratio,angle,status", fields["branch"].T[:11]),
    }
    grid = opened(files).grid
    assert_same_solution(grid, case)
    assert cofail.fail(grid, [], ac=True).ac.vm == pytest.approx(cofail.fail(case, [], ac=True).ac.vm, abs=1e-5)
    assert (grid.network.ac_notes, grid.nodes.max_voltage[0], grid.links.kinds[7]) == ((), 1.06, "transformer")


def test_tables_in_ohms_and_kvar_give_the_ac_solution_of_pandapower():
    import pandapower as pp

    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20)
    pp.create_ext_grid(net, 0, 1.02)
    pp.create_gen(net, 1, 0, 1.01)
    pp.create_loads(net, [2], 6, 2.5)
    pp.create_lines_from_parameters(net, [0, 1, 0], [1, 2, 2], [4, 6, 9], 0.2, 0.3, 250, 0.4, parallel=[2, 1, 1])
    pp.runpp(net, numba=False)
    files = {
        "lines.csv": net.line.drop(columns=["name", "geo"]).to_csv(index=False),
        "buses.csv": "bus,kV,type,V set [kV]\n0,20,slack,20.4\n1,20,PV,20.2\n2,20,PQ,\n",
        "loads.csv": "bus,P [kW],Q [kvar]\n2,6000,2500\n",
    }
    ends = net.res_line[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]].to_numpy()
    grid = opened(files).grid
    assert_solution(grid, dict(zip("012", net.res_bus.vm_pu, strict=True)), dict(zip(grid.link_ids, ends, strict=True)))


@pytest.mark.parametrize(("header", "cell", "cause"), [("r", "n/a", "'r' is 'n/a'"), ("r [mH]", "1", "is not clear")])
def test_bad_ac_data_stops_only_ac(header, cell, cause):
    grid = read("links.csv", f"from,to,x,{header}\na,b,0.1,{cell}\n")
    assert (grid.links.strength[0], cause in " ".join(grid.warnings)) == (1000, True)
    with pytest.raises(cofail.CofailError, match="resistance"):
        cofail.fail(grid, [], ac=True)


def test_a_link_and_a_generator_out_of_service_are_kept():
    grid = opened({**TABLES, "generators.csv": "name,bus,Pg,status,fuel\nspare,35,80,0,gas\n"}).grid
    assert_is_six(grid)
    assert (grid.network.generators.ids[-1], grid.network.generators.fuels[-1]) == ("spare", "gas")
    assert grid.network.links.strength[3] == pytest.approx(100 / 0.15)


def test_the_tables_of_rts_gmlc_give_its_ac_solution_with_the_data_that_they_lack():
    """The tables of buses and branches lack only the generators, which come from the MATPOWER case here."""
    tables, case = shared("data/rts-gmlc"), cofail.load("case_RTS_GMLC")
    files = {name: (tables / name).read_bytes() for name in ("bus.csv", "branch.csv")}
    assert "no generator with a voltage set point" in notes(opened(files).grid)
    grid = opened(files | {"gen.csv": generator_table(case)}).grid
    assert_same_solution(grid, case)
    assert cofail.fail(grid, [], ac=True).ac.vm == pytest.approx(cofail.fail(case, [], ac=True).ac.vm, abs=1e-5)


def test_scandinavia_opens_on_its_coordinates():
    grid = cofail.load(shared("data/scandinavia"))
    assert (len(grid.nodes), len(grid.links), grid.network.geographic, grid.words.unit) == (260, 361, True, "")
    assert (grid.nodes.x[0], grid.nodes.y[0], grid.nodes.areas[0]) == (12.970734, 55.786613, "SE")
