"""A click leads to the number that was clicked, and gives up nothing that the visitor had chosen."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail
from support import oracle


def loading(grid, failed, link):
    flow = oracle.solve(grid, [grid.link_ids.index(name) for name in failed]).flow
    return abs(flow[k := grid.link_ids.index(link)]) / grid.ratings[k]


def cell(row, column):
    return row.locator(f'[col-id="{column}"]')


def test_a_row_keeps_its_round_of_the_cascade(visitor):
    person = visitor().open("/?grid=case39&fail=4-14&tool=cascade")
    person.press("Step")
    person.page.locator("#links").scroll_into_view_if_needed()
    person.page.locator('#links .ag-header-cell[col-id="loading"]').click()
    grid, row = cofail.load("case39"), person.page.locator('#links .ag-row[row-index="0"]')
    link = max(grid.link_ids, key=lambda name: loading(grid, ["4-14", "6-11"], name))
    wanted = f"{loading(grid, ['4-14', '6-11'], link):.0%}"
    expect(cell(row, "loading")).to_have_text(wanted)
    person.click(cell(row, "loading"))
    assert [person.params(key) for key in ("tool", "round", "link")] == [["cascade"], ["1"], [link]]
    expect(person.verdict).to_contain_text(f"{link} carries {wanted} of its rating")


def test_an_overload_of_the_base_case_starts_no_cascade(visitor):
    person = visitor().open("/?grid=case_RTS_GMLC&fail=101-102&tool=cascade")
    expect(person.verdict).to_contain_text(re.compile("Nothing trips.* stays overloaded, at 101%"))


def test_with_no_ac_solution_the_table_and_the_csv_say_dc(visitor):
    person = visitor().open("/?grid=case39&fail=6-7&fail=5-8&ac=1")
    headings = person.page.locator("#links .ag-header-row")
    expect(headings.filter(has_text="Loading in DC")).to_be_attached()
    expect(headings.filter(has_text="Exact")).to_have_count(0)
    row = next(row for row in person.csv("Download CSV") if row["link"] == "4-14")
    assert not {"exact", "loading"} & set(row)
    assert float(row["dc_loading"]) == pytest.approx(loading(cofail.load("case39"), ["6-7", "5-8"], "4-14"))


def test_a_flow_that_reverses_is_not_said_to_fall(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&ac=1&slack=reference&link=8-9")
    expect(person.verdict).to_contain_text(re.compile("flow on line 8-9 reverses its direction, and goes from"))
    expect(person.verdict).not_to_contain_text("falls by")


def test_a_dc_row_opens_in_dc_and_leaves_ac_on(visitor):
    person = visitor().open("/screen?grid=case39&ac=1&show=overloads&after=pairs&model=dc")
    expect(person.page.get_by_role("link", name="CSV")).to_be_visible(timeout=60_000)
    row = person.page.locator("#findings .ag-row").nth(3)
    _, link, value = row.locator(".ag-cell").all_inner_texts()[:3]
    row.locator("a").click()
    expect(person.verdict.locator("b")).to_contain_text(f"line {link} carries {value} of its rating")
    expect(person.page.get_by_role("button", name="DC", exact=True)).to_have_attribute("aria-pressed", "true")
    person.press("AC")
    expect(person.verdict).to_contain_text("AC")
    person.go_to("Screen")
    assert person.params("ac") == ["1"]


def test_an_edit_that_overloads_the_base_case_leads_the_comparison(visitor):
    person = visitor().open("/screen?grid=germany&snapshot=17&double=584&study=compare&order=1")
    start, verdict = (
        person.page.get_by_role("button", name=re.compile("^Compare")),
        person.page.locator("#screen-verdict"),
    )
    expect(start.or_(person.page.get_by_role("link", name="CSV"))).to_be_visible(timeout=60_000)
    if start.count():
        start.click()
    edited = cofail.fail(cofail.load("germany", snapshot=17), [], double="584", single_circuits=True).grid
    n = (np.abs(oracle.solve(edited).flow) > 1.000001 * edited.ratings).sum()
    expect(verdict.locator(".danger b")).to_contain_text(f"the base case now has {n} overloads", timeout=60_000)


def test_a_gone_row_keeps_the_edits(visitor):
    person = visitor().open("/screen?grid=case39&study=compare&double=5-6&show=gone")
    row = person.page.locator("#findings .ag-row").first
    expect(row).to_contain_text("5-6 + 6-7")
    assert all(each["loading_with_edits"] for each in person.csv())
    after = cell(row, "after").inner_text()
    row.locator("a").click()
    expect(person.verdict).to_contain_text(f"4-14 carries {after}")
    assert person.params("double") == ["5-6"]


def test_reinforce_names_its_snapshot_and_a_date_is_a_day(visitor):
    person = visitor().open("/screen?grid=case39&study=series")
    with person.page.expect_file_chooser() as chooser:
        person.page.get_by_role("button", name="Open a profile…").click()
    text = "time,factor\n2026-01-01 00:00,0.5\n2026-01-02 00:00,1\n2026-01-02 01:00,0.9\n"
    chooser.value.set_files([{"name": "days.csv", "mimeType": "text/csv", "buffer": text.encode()}])
    verdict = person.page.locator("#screen-verdict")
    expect(verdict).to_contain_text("Snapshot 1", timeout=60_000)
    person.page.get_by_label("Snapshots", exact=True).fill("2026-01-02")
    person.page.keyboard.press("Enter")
    expect(verdict).to_contain_text("the 2 snapshots", timeout=60_000)
    person.open(f"/screen?grid={person.params('grid')[0]}&snapshot=2&study=reinforce")
    expect(verdict).to_contain_text("For snapshot 2 (2026-01-02 01:00), a second circuit beside", timeout=60_000)


def test_undo_keeps_the_hour_and_search_finds_any_spelling(visitor):
    person = visitor().open("/?grid=germany&snapshot=3")
    person.page.get_by_role("combobox", name="Find a line or bus").fill("Giessen")
    line = person.page.get_by_role("option").filter(has_text=re.compile("Gießen.*line$")).first
    person.click(line)
    person.press("Fail it")
    person.press("The next snapshot")
    person.press("Undo")
    assert (person.params("fail"), person.params("snapshot")) == ([], ["4"])
    expect(person.page.locator("#time-label")).to_contain_text("04:00")


def test_save_keeps_the_options_of_relief(visitor):
    person = visitor().open("/?grid=case30&fail=10-22&tool=relief&secure=1&max_units=3")
    saved = person.download("Save", role="button").read_text()
    person.open("/?grid=case39")
    with person.repaint():
        person.choose({"saved.cofail.json": saved})
    assert [person.params(key) for key in ("fail", "secure", "max_units")] == [["10-22"], ["1"], ["3"]]


def test_a_reset_gives_up_no_more_than_it_must(visitor):
    person = visitor().open(
        "/screen?grid=case39&double=5-6&rating_factor=0.9&order=3&with_generators=1", wait_for=".notice"
    )
    person.press("Reset “Outages”")
    assert [person.params(key) for key in ("double", "rating_factor", "with_generators")] == [["5-6"], ["0.9"], ["1"]]
    person.go_to("Explore")
    person.press("Clear settings")
    assert (person.params("double"), person.params("rating_factor")) == (["5-6"], [])


@pytest.mark.parametrize(("failed", "left"), [("1-3", []), ("1-3/2", ["1-3"])])
def test_an_outage_follows_its_added_line(visitor, failed, left):
    person = visitor().open(f"/?grid=case39&add=1,3,0.01,500&add=1,3,0.05,300&fail={failed}")
    person.click(person.page.locator(".chip.edit").first)
    assert (person.params("add"), person.params("fail")) == (["1,3,0.05,300"], left)


def test_pairs_says_which_tau_is_weighted_and_which_pairs_count(visitor):
    page = visitor().open("/pairs?grid=case30&plot=rerouting_weighted", wait_for="#correlations .ag-row").page
    expect(page.locator("#pairs-verdict")).to_contain_text(re.compile("pairs with Λ > 0.*weighted by reactance"))
    expect(page.locator("#correlations")).to_contain_text("leave out the pairs with Λ = 0")
    expect(page.locator("#correlations")).to_contain_text("rerouting distance, unweighted")


def test_loads_shunts_and_hvdc_lines_fail_as_generators_do(visitor):
    grid, person = cofail.load("case_RTS_GMLC"), visitor().open("/?grid=case_RTS_GMLC")
    search = person.page.get_by_role("combobox", name="Find a line or bus")
    for typed, button, nodes in (("shunt 106", "shunt 106", ["106"]), ("hvdc", "HVDC line 113-316", ["113", "316"])):
        search.fill(typed)
        with person.repaint():
            search.press("Enter")
        person.press(re.compile(f"^Fail {button}"))
        expect(person.verdict).to_contain_text(f"With {button} out")
        marked = person.page.evaluate("cofail.maps.map.scene.panels.at(-1).failedNodes")
        assert [grid.node_ids[node] for node in marked] == nodes
        person.press("Undo")
    person.open("/?grid=case39")
    person.press_at(*person.point("8-9", 0))
    person.click(person.page.locator(".map-menu").get_by_role("button", name="Fail load 8 (522 MW)"))
    expect(person.verdict).to_contain_text("With load 8 out, 522 MW of load is lost.")
