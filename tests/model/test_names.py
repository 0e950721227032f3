import pytest

import cofail
from cofail.model.builder import GridBuilder, Link, Node
from support.files import ROOT

GRID = cofail.load(ROOT / "tests/io/samples/matpower/clean.m")


def built(*links):
    builder = GridBuilder("named")
    for node in dict.fromkeys(end for link in links for end in (link.start, link.end)):
        builder.add_node(Node(node))
    for link in links:
        builder.add_link(link)
    return builder.build()


@pytest.mark.parametrize(
    ("name", "link"),
    [
        ("20-10", "10-20"),
        ("35-10", "10-35"),
        ("10-35/1", "10-35"),
        ("10-35/2", "35-10/2"),
        ("@5", "20-40"),
        (" 10 – 20 ", "10-20"),
    ],
)
def test_every_spelling_of_a_link(name, link):
    assert cofail.fail(GRID, [name]).failed == (link,)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["10-40"], "no branch '10-40'. Nearest: 10-20, 10-35"),
        (["10-35/3"], "Nearest: 10-35, 35-10/2"),
        (["35-20"], "20-35 is already out of service"),
        (["@4"], "20-35 is already out of service"),
        (["line:10-20"], "Nearest: 10-20. A name is qualified"),
        (["@0"], "rows @1 to @9"),
        (["10-20", "20-10"], "named twice"),
        ([7], "named by text"),
    ],
)
def test_a_bad_name_gets_help(names, message):
    with pytest.raises(cofail.CofailError, match=message):
        cofail.fail(GRID, names)


def test_circuits_count_rows_out_of_service_and_use_the_files_ids():
    assert built(Link("1", "2", 1, in_service=False), Link("2", "1", 1)).link_ids == ("2-1/2",)
    assert built(Link("1", "2", 1, circuit="B"), Link("1", "2", 1, circuit="1")).link_ids == ("1-2/B", "1-2")


def test_own_names_are_qualified_only_where_they_collide_and_an_id_wins():
    grid = built(
        Link("1", "2", 1, name="28"), Link("2", "3", 1, name="28", kind="transformer"), Link("1", "3", 1, name="1-2")
    )
    assert grid.link_ids == ("line:28", "transformer:28", "1-2")
    assert cofail.fail(grid, ["1-2", "2-1"]).failed == ("1-2", "line:28")
    with pytest.raises(cofail.CofailError, match="several links of named: line:28 and transformer:28"):
        cofail.fail(grid, ["28"])
