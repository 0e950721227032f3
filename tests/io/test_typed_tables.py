"""Tables as people type them. A unit or a number that could mean two things is a question, never a guess."""

import io

import numpy as np
import openpyxl
import pytest

import cofail
from support.formats import SAMPLES, flows, folder, opened, refused

TYPED = SAMPLES / "typed"
NODES = "node,injection [MW]\nA,1250\nB,-250\nC,-1000\n"
LINKS = "from,to,x\nA,B,0.1\nA,C,0.2\nB,C,0.15\n"


def grid_of(links=LINKS, nodes=NODES, **request):
    return opened({"links.csv": links, "nodes.csv": nodes}, **request).grid


def test_ohms_per_km():
    assert list(flows(cofail.load(TYPED / "ohms-per-km")).values()) == pytest.approx([1147.7, 102.3, 897.7], abs=0.05)


@pytest.mark.parametrize(
    ("header", "length", "ohms"),
    [
        *((header, "length", 20) for header in ("X (Ohm per km)", "x_ohm_per_km", "Reactance Ω/km", "x_per_km")),
        ("X (Ohm/mile)", "length", 20),
        ("X (Ohm/mile)", "length [km]", 20 / 1.609344),
        ("X [Ω/m]", "length_km", 20_000),
        ("X [mΩ/km]", "Length (miles)", 0.02 * 1.609344),
        *((header, "length", 0.002) for header in ("X [mΩ]", "x_mohm")),
        *((header, "length", 2) for header in ("X [\u2126]", "X Ohms")),
        *((header, "length", 8) for header in ("X [p.u.]", "X (per unit)", "x")),
        *((header, "length", 0.08) for header in ("X [%]", "X %")),
        ("X (pu on 400 MVA)", "length", 2),
    ],
)
def test_every_unit_of_reactance(header, length, ohms):
    grid = grid_of(f"from,to,kV,{header},{length}\nA,B,20,2,10\nB,C,20,2,10\n")
    assert grid.links.strength[0] == pytest.approx(20**2 / ohms)


@pytest.mark.parametrize(
    "columns",
    [
        *("X (mH),length", "x_mh,length", "X (pu/km),length", "X (Ohm/furlong),length", "X (ohm/km),length [chains]"),
        *("x,shift [grad]", "x,kV [MV]", "x,tap [%]", "susceptance [S],length", "R (ohm/km),length"),
    ],
)
def test_a_unit_that_is_not_understood_is_refused(columns):
    links = f"from,to,{columns}\nA,B,1,1\nB,C,1,1\n"
    assert "does not understand the unit" in refused({"links.csv": links, "nodes.csv": NODES})


def test_confirming_a_guessed_role_does_not_accept_its_unit_but_overruling_it_does():
    links = "from,to,X (mH)\nA,B,4\nB,C,4\n"
    assert "does not understand" in refused({"links.csv": links}, columns={"X (mH)": "reactance"})
    assert grid_of(links, columns={"X (mH)": "strength"}).links.strength[0] == 4


def test_nodes_named_like_headers_do_not_make_their_row_the_header():
    columns = {"Von": "from", "Nach": "to"}
    grid = opened({"netz.csv": "Von;Nach;X\na;b;0,5\nb;c;0,25\nu;v;1\n"}, columns=columns).grid
    assert grid.link_ids == ("a-b", "b-c", "u-v")


def test_a_tap_position_is_not_a_ratio():
    assert "not the tap position" in refused({"links.csv": "from,to,x,tap\nA,B,1,3\n"})


@pytest.mark.parametrize("name", ["thousands-tabs", "thousands-beside-coordinates"])
def test_a_point_that_may_separate_thousands_is_a_question_with_an_answer(name):
    files = folder(TYPED / name)
    assert "is '1.500', whose mark could be" in refused(files)
    grid = opened(files | {"links.csv": b"# decimal: comma\n" + files["links.csv"]}).grid
    assert (grid.ratings[0], list(grid.injection)) == (1500, [1250, -250, -1000])


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_number_like_1_500_beside_whole_numbers_is_a_question_whatever_the_other_columns_prove(delimiter):
    links = "from,to,x,rating\nA,B,0.1,1.500\nB,C,0.2,900\n".replace(",", delimiter)
    assert "whose mark could be" in refused({"links.csv": links})
    assert list(opened({"links.csv": links.replace("900", "0.900")}).grid.ratings) == [1.5, 0.9]


def test_decimal_commas_elsewhere_prove_that_a_point_separates_thousands():
    grid = grid_of("from;to;x;rating\nA;B;0,1;1.500\nB;C;0,2;900\n", "node;p\nA;1.250\nB;-250\nC;-1.000\n")
    assert (list(grid.ratings), grid.injection[0]) == ([1500, 900], 1250)


def test_a_row_that_starts_with_a_hash_is_never_dropped_quietly():
    assert cofail.load(TYPED / "id-with-hash").link_ids == ("# 1", "L2", "L3")
    assert len(grid_of(LINKS + "# Source: ours, with thanks, 2030 edition\n#\n").links) == 3
    for row in ("# A,B,0.3\n", "#A,B,0.3\n"):
        assert "line 5 starts with #" in refused({"links.csv": LINKS + row})
    assert opened({"links.csv": "from,to,x\n#1,#2,1\n#2,B,1\nB,#1,1\n"}).grid.node_ids == ("#1", "#2", "B")


def test_names_that_look_alike_are_one_node():
    assert cofail.load(TYPED / "two-unicode-forms").node_ids == ("A", "Zürich", "B")
    links = "from,to,x\nA,Bad Ems-Süd,1\nBad\xa0Ems – Süd,B,1\nB,Bad  Ems-Sü\u00add,1\n"
    assert opened({"links.csv": links}).grid.node_ids == ("A", "Bad Ems-Süd", "B")


def book(links, nodes, merged):
    workbook = openpyxl.Workbook()
    for title, rows in (("links", links), ("nodes", nodes)):
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged.get(title, ()):
            sheet.merge_cells(cells)
    workbook.save(data := io.BytesIO())
    return {"grid.xlsx": data.getvalue()}


LINK_ROWS = [["from", "to", "x"], ["A", "B", 1.125]]
NODE_ROWS = [["node", "load", "generation"], ["A", 0, 2000], ["B", 2000, 0]]


def test_merged_cells():
    assert cofail.load(TYPED / "merged-unit.xlsx").dc_load.sum() == 1250
    assert list(cofail.load(TYPED / "merged-rating.xlsx").ratings[:2]) == [900, 900]
    for nodes, merged in (
        ([[None, "Power (kW)"], *NODE_ROWS], ["B1:C1"]),
        ([["node", "in kW"], [None, *NODE_ROWS[0][1:]], *NODE_ROWS[1:]], ["A1:A2", "B1:C1"]),
        ([NODE_ROWS[0], [None, "kW"], *NODE_ROWS[1:]], ["A1:A2", "B2:C2"]),
    ):
        links = [["Our grid"], *LINK_ROWS, [None, "B", 2], ["As it was in 2030"]]
        grid = opened(book(links, nodes, {"nodes": merged, "links": ["A1:C1", "A3:A4", "A5:C5"]})).grid
        assert flows(grid) == pytest.approx({"A-B": 2 * 2 / 3.125, "A-B/2": 2 * 1.125 / 3.125})
    nodes = [NODE_ROWS[0], ["A", 5, 10], ["B", None, 0]]
    assert "could be their total" in refused(book(LINK_ROWS, nodes, {"nodes": ["B2:B3"]}))


def test_a_text_in_a_workbook_can_be_read_in_two_ways_but_a_number_cannot():
    assert "whose mark could be" in refused(book([LINK_ROWS[0], ["A", "B", "1.125"]], NODE_ROWS, {}))


@pytest.mark.parametrize("title", ["All values in kW", "Loads (kVA), winter"])
def test_a_unit_in_a_title_is_a_question(title):
    nodes = f"{title}\nnode,injection\nA,1\nB,-1\nC,0\n"
    assert "a line above the header mentions k" in refused({"links.csv": LINKS, "nodes.csv": nodes})
    assert grid_of(nodes=nodes.replace("injection", "injection [kW]")).injection[0] == 0.001


@pytest.mark.parametrize("word", ["Total", "Summe", "SUMME:", "Gesamt", "Grand total", "Total général", "Σ", "All"])
@pytest.mark.parametrize("name", ["nodes.csv", "loads.csv"])
def test_a_row_of_totals_is_not_a_node(word, name):
    grid = opened({"links.csv": LINKS, name: f"node,load\nA,1\nB,2\nC,4\n{word},7\n"}).grid
    assert (grid.node_ids, grid.dc_load.sum()) == (("A", "B", "C"), 7)
    assert f"line 5 is read as a remark or a total, and is not used: '{word}'" in " ".join(grid.warnings)


def test_a_node_may_be_called_total_and_links_may_have_totals():
    grid = grid_of(LINKS.replace("C", "Total") + "Summe,,0.45\n", NODES.replace("C", "Total"))
    assert (list(grid.injection), len(grid.links)) == ([1250, -250, -1000], 3)


@pytest.mark.parametrize(
    ("name", "header", "columns"),
    [
        ("nodes.csv", "Knoten,Last", {"Last": "load"}),
        ("b.csv", "Knoten,Last", {"Last": "load"}),
        ("loads.csv", "Ort,load", {}),
    ],
)
def test_a_table_of_nodes_with_no_node_column_says_that_it_needs_one(name, header, columns):
    files = {"links.csv": LINKS, name: f"{header}\nA,1\nB,2\nC,3\n"}
    assert "a table of nodes needs one" in refused(files, columns=columns)
    assert opened(files, columns=columns | {header.split(",")[0]: "node"}).grid.dc_load.sum() == 6


def test_links_of_several_circuits():
    per_km = grid_of("from,to,kV,x_ohm_per_km,length_km,max_i_ka,parallel\nA,B,20,0.4,10,1,2\nB,C,20,0.4,10,1,1\n")
    whole = grid_of(f"from,to,kV,x_ohm,s_nom,num_parallel\nA,B,20,2,{40 * 3**0.5},2\nB,C,20,4,{20 * 3**0.5},1\n")
    for grid in (per_km, whole):
        assert "1 line of several parallel circuits (A-B)" in grid.warnings[0]
        single = cofail.screen(grid, ac=False, order=1, single_circuits=True).grid
        assert single.link_ids == ("A-B", "B-C", "A-B/2")
        assert pytest.approx(np.tile([100, 20 * 3**0.5], (3, 1))) == np.array([single.links.strength, single.ratings]).T


@pytest.mark.parametrize("header", ["Grenzstrom in A", "Imax in A", "Imax/A", "Imax_A", "Nennstrom A"])
def test_a_rating_in_amperes_is_a_current_however_its_header_says_so(header):
    files = {name: data.decode("utf-8-sig") for name, data in folder(SAMPLES / "practice/amperes").items()}
    files["Leitungen.csv"] = files["Leitungen.csv"].replace("Grenzstrom in A", header)
    files["Knoten.csv"] = files["Knoten.csv"].replace("in kV", "in V").replace(";110;", ";110000;")
    roles = {"Von": "from", "Nach": "to", "Länge in km": "length", "X in Ohm/km": "reactance_per_km", header: "rating"}
    roles |= {"Knoten": "node", "Spannung in V": "kv", "Last in MW": "load", "Erzeugung in MW": "generation"}
    grid = opened(files, columns=roles).grid
    assert (grid.ratings[0], grid.links.current_rated[0]) == (pytest.approx(535 * 110 * 3**0.5 / 1000), True)


@pytest.mark.parametrize(
    "tables",
    [
        {"nodes": "node,injection,unit\nA,1250,kW\nB,-250,kW\nC,-1000,kW\n"},
        {"nodes": "node,injection,measure\nA,1.25,GW\nB,-250,MW\nC,-1000,MW\n"},
        {"links": "from,to,x,rating,Rating unit\nA,B,0.1,900,A\nA,C,0.2,900,A\n"},
        {"links": "from,to,x,unit\nA,B,10,ohm\nA,C,20,ohm\n"},
    ],
)
def test_a_column_of_units_is_never_passed_over(tables):
    with pytest.raises(cofail.CofailError, match="gives units in its cells"):
        grid_of(**tables)


@pytest.mark.parametrize("cells", [("MW", "MW", "MW"), ("A", "B", "1")])
def test_a_column_that_repeats_the_unit_or_names_generating_units(cells):
    nodes = "node,injection,unit\nA,1250,{}\nB,-250,{}\nC,-1000,{}\n".format(*cells)
    assert flows(grid_of(nodes=nodes)) == flows(grid_of())
