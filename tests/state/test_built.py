"""A built grid, and the link that carries it."""

import base64
import json
import random
import zlib

import numpy as np
import pytest

import cofail
from cofail.grids.drafts import Draft, DraftLink, DraftNode, draft_of, grid_of_draft
from cofail_app.pages.drawing.sketch import sketch_of
from cofail_app.state import built
from cofail_app.state.query import Query
from support import oracle

# A link of version 1, which has to open in every later release.
VERSION_1 = (
    "1.eNqVz9sKwjAMBuB3yXWUnrs9S9nFYBOEuhWciG_vnzJRLzyM8LE_I7RpSkRMhzxf8SnzMk7Lsc_I50sp-YYwjKd-GqjjlEijN2"
    "DBgYcAERpoZUzvFTuI8CFjKiA92BfqaT1LfbHTdUz9GJPD5AFIrFGGLcqhPAeOchF6U3uHP54jN2JdYYO6Tcsb_Lf_-1u6O8vuWr"
    "Y"
)


def packed(data):
    return (
        "1."
        + base64.urlsafe_b64encode(
            zlib.compress(data if isinstance(data, bytes) else json.dumps(data).encode())
        ).decode()
    )


def test_a_link_of_version_1_opens():
    result = cofail.fail(built.grid(VERSION_1), ["4-7", "5-8"])
    assert (result.peak.base, result.peak.exact) == pytest.approx((0.5 / 0.9, 1 / 0.9))


@pytest.mark.parametrize("name", ["case39", "case_RTS_GMLC", "case118", "leaf", "pipes", "lattice:6x6"])
def test_a_small_grid_travels_whole(name):
    grid = cofail.load(name)
    text = built.name_of(draft_of(grid)).removeprefix(built.PREFIX)
    assert built.draft(text) == draft_of(grid)
    copy, flow = built.grid(text), oracle.solve(grid).flow
    assert (copy.link_ids, copy.words, copy.warnings) == (grid.link_ids, grid.words, ())
    assert cofail.fail(copy, []).base == pytest.approx(flow, abs=2e-5 * np.abs(flow).max())


def test_an_unbalanced_draft_in_pieces_is_explained():
    injections = {"a": 3, "b": 1, "c": -2, "d": -1, "e": 0}
    nodes = tuple(DraftNode(name, k, 0, value) for k, (name, value) in enumerate(injections.items()))
    grid = grid_of_draft(Draft(nodes, (DraftLink("a", "c"), DraftLink("b", "c"), DraftLink("d", "e"))))
    assert cofail.fail(grid, []).base == pytest.approx([1.5, 0.5, 0])
    assert [text[:26] for text in grid.warnings] == [
        "The grid is in 2 pieces th",
        "The sources offer 4 and th",
        "Nothing flows in the piece",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_1[:-9], "damaged"),
        (VERSION_1[:-2], "damaged"),
        ("", "damaged"),
        ("1.é", "damaged"),
        ("2." + VERSION_1[2:], "newer cofail"),
        ("1." + "A" * 8000, "larger than"),
        (packed(b" " * 5_000_000), "larger than"),
        (packed(b"[" * 50_000), "damaged"),
        (packed([[], [[str(k) for k in range(500)], [0] * 500, [0] * 500], []]), "up to 120 nodes"),
        (packed([[], [["a"], ["x"], [0]], []]), "must be a number"),
        (packed([[], [["a", "a"], [0, 1], [0, 1]], []]), "name of its own"),
        (packed([[], [["a"], [0], [0]], [[0], [7], [1]]]), "damaged"),
    ],
    ids=range(12),
)
def test_a_damaged_or_oversized_link_gets_a_message(text, message):
    with pytest.raises(cofail.CofailError, match=message):
        built.grid(text)


def test_any_odd_content_ends_in_a_grid_or_a_message():
    rng, opened = random.Random(0), 0
    original = zlib.decompress(base64.urlsafe_b64decode(VERSION_1[2:] + "==="))
    for _ in range(400):
        data = json.loads(original)
        column = rng.choice([data, data[0], *data[1], *data[2]])
        column[rng.randrange(len(column))] = rng.choice([None, -1, 0, 2.5, 1e400, 10**400, "x", [], {}, True])
        try:
            opened += np.isfinite(cofail.fail(built.grid(packed(data)), []).base).all()
        except cofail.CofailError:
            continue
    assert 0 < opened < 400


def test_a_bad_edit_is_skipped_and_the_rest_are_kept():
    edits = ['["add-node",1,1]', '["add-link","1","1"]', "nonsense", '["add-node",2,1]', '["add-link","1","2"]']
    query = Query("&".join(f"do={edit}" for edit in [*edits, '["link","1-2","strength",0]']))
    assert sketch_of(query).draft.links == (DraftLink("1", "2"),)
    assert len(query.problems) == 3
