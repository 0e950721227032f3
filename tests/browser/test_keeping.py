"""Nothing that the visitor did is lost."""

import json
import re

import pytest
from playwright.sync_api import expect

import cofail

PLOT = "#pairs-chart .heatmaplayer image"
TRIANGLE = {
    "links.csv": "from,to,x,rating\na,b,0.1,50\nb,c,0.2,50\nc,a,0.3,50\n",
    "nodes.csv": "node,injection [MW]\na,60\nb,0\nc,-60\n",
}
CON = "CONTINGENCY 'north'\nOPEN LINE FROM BUS 5 TO BUS 6 CKT 1\nOPEN LINE FROM BUS 6 TO BUS 7 CKT 1\nEND\nEND\n"


def test_learn_and_lattice_leave_the_grid_its_settings_and_the_screen_alone(visitor):
    person = visitor().open("/screen?grid=case30&rating_factor=0.9&order=1&show=islanding&ac=0")
    for title in ("Learn", "Lattice", "Screen"):
        person.go_to(title)
    assert [person.params(key) for key in ("grid", "rating_factor", "order", "show")] == [
        ["case30"],
        ["0.9"],
        ["1"],
        ["islanding"],
    ]
    person.go_to("Explore")
    person.click_link("6-8")
    person.go_to("Learn")
    person.go_to("Explore")
    assert (person.params("grid"), person.params("fail")) == (["case30"], ["6-8"])


def test_a_screen_goes_on_running_during_a_visit_to_learn(visitor):
    person = visitor().open("/screen?grid=case1354pegase&rating_factor=1.1&ac=0")
    person.page.get_by_role("button", name="Run the screen").click()
    expect(person.page.get_by_role("button", name="Cancel")).to_be_visible()
    person.go_to("Learn")
    person.go_to("Screen")
    expect(person.page.locator("#scorecard")).to_contain_text("of 1,981,045", timeout=90_000)
    expect(person.page.locator("#screen-verdict")).to_contain_text("line 7770-5317/2 carries 305%")


def test_uploaded_and_built_grids_stay_in_the_menu(visitor):
    person = visitor().open("/")
    page, menu = person.page, person.page.get_by_label("Grid", exact=True)
    with person.repaint():
        person.choose(TRIANGLE)
    page.get_by_role("button", name="Close").click()
    person.click_link("a-b")
    person.open("/build?grid=amplification")
    person.press("Delete")
    for link in ("8-9", "7-8"):
        person.click_link(link)
    person.open("/?grid=case30")
    expect(menu.locator("[label='Your grids'] option")).to_have_text(["Your drawing, 10 links", "links.csv"])
    with person.repaint():
        menu.select_option(label="links.csv")
    expect(person.verdict).to_contain_text("With line a-b out")
    expect(visitor().open("/").page.locator("[label='Your grids']")).to_have_count(0)


def test_back_to_pairs_marks_the_pair_and_the_header_keeps_the_cell(visitor):
    person = visitor().open("/pairs?grid=case39&norm=1", wait_for=PLOT)
    page, box = person.page, person.page.locator("#pairs-chart .nsewdrag").first.bounding_box()
    top = page.locator("#pairs-list a").first.inner_text()
    page.locator("#pairs-list a").first.click()
    page.wait_for_selector("[data-scenes]")
    page.go_back()
    expect(page.locator("#pairs-side h2").first).to_have_text(top)
    page.wait_for_selector(PLOT)
    mark = page.locator("#pairs-chart .scatterlayer .point").last.bounding_box()
    assert box["x"] < mark["x"] < box["x"] + box["width"]
    person.press_at(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
    expect(page.locator("#pairs-side")).to_contain_text("in this cell")
    cell = person.params("cell")
    person.go_to("Explore")
    person.go_to("Pairs", wait_for=PLOT)
    assert (person.params("cell"), person.params("norm")) == (cell, ["1"])


def test_back_after_play_stays_back(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&tool=cascade")
    person.page.clock.install()  # this clock runs on by itself, so a slow machine may be further than round 2
    person.press("Play")
    person.page.wait_for_function("() => Number(cofail.address.get('round')) >= 2")
    person.page.go_back()
    expect(person.page.get_by_role("button", name="Restart")).to_be_disabled()
    person.page.clock.fast_forward(5000)
    assert (person.params("round"), person.params("play")) == ([], [])


def test_back_after_a_remapping_shows_the_earlier_reading_and_delete_takes_both(visitor):
    person = visitor().open("/")
    page = person.page
    with person.repaint():
        person.choose(TRIANGLE)
    first, said = person.params("grid"), person.verdict.inner_text()
    page.get_by_role("combobox", name="x 0.1").select_option("strength")
    person.press("Read with these columns")
    expect(person.verdict).not_to_have_text(said)
    with person.repaint():
        page.go_back()
    expect(person.verdict).to_have_text(said)
    expect(page.locator("#notice")).to_be_empty()
    with person.repaint():
        page.go_forward()
    page.get_by_role("button", name="Delete from the server").click()
    expect(page.locator("#open-said")).to_contain_text("deleted")
    expect(page.locator("[label='Your grids']")).to_have_count(0)
    person.open(f"/?grid={first[0]}")
    expect(page.locator("#notice")).to_contain_text("Open the file again")


def test_a_con_file_becomes_the_list_and_save_keeps_it(visitor, tmp_path):
    person = visitor().open("/?grid=case39&rating_factor=1.1&ac=0")
    person.choose({"winter.con": CON})
    expect(person.page.locator("#findings")).to_contain_text("north")
    said = person.page.locator("#screen-verdict").inner_text()
    assert "line 4-14 carries 194%" in said
    path = person.download("Save", role="button").rename(tmp_path / "mine.cofail.json")
    assert len(cofail.load(path).links) == 46

    again = visitor().open("/screen?grid=case30&ac=0")
    again.drop({path.name: path.read_text()})
    expect(again.page.locator("#screen-verdict")).to_have_text(said, use_inner_text=True)
    expect(again.page.locator("#screen-list")).to_contain_text("winter.con")


def test_save_keeps_the_outage_mode(visitor):
    person = visitor().open("/screen?grid=case30&order=1&new_only=1")
    text = person.download("Save", role="button").read_text()
    assert json.loads(text)["screen"] == {"order": "1", "new_only": "1"}
    person.open("/")
    with person.repaint():
        person.drop({"mine.cofail.json": text})
    person.go_to("Screen")
    expect(person.page.locator("#scorecard tbody th")).to_have_text(["Base case", "N-1of 41"])
    assert person.params("new_only") == ["1"]


def test_build_gives_a_typed_value_to_its_own_link_without_enter_and_under_latency(visitor):
    person = visitor().open("/build?grid=amplification")
    page, rating = person.page, person.page.get_by_label("Rating")
    person.click_link("6-9")
    with page.expect_download() as download, person.held("**/_dash-update-component*"):
        rating.fill("0,25")
        person.press_at(*person.point("1-2"))
        expect(page.locator("#build-link-name")).to_have_text("Link 1-2")
        rating.fill("7")
        page.get_by_role("button", name="Save", exact=True).click()
    grid = cofail.load(download.value.path())
    changed = grid.limits != cofail.load("amplification").limits
    assert {grid.link_ids[k]: grid.limits[k] for k in changed.nonzero()[0]} == {"1-2": 7, "6-9": 0.25}


@pytest.mark.tour
def test_a_double_click_adds_one_node(visitor):
    person = visitor().open("/build")
    box = person.page.locator(".map-surface").bounding_box()
    with person.repaint():
        person.page.mouse.dblclick(box["x"] + 300, box["y"] + 200)
    with person.repaint():
        person.press_at(box["x"] + 500, box["y"] + 200)
    person.page.wait_for_function("() => !cofail.address.get('do')")
    assert person.page.evaluate("cofail.maps.sheet.geometry.nodes") == ["1", "2"]


def test_moving_a_bus_leaves_the_cascade_as_it_was(visitor):
    person = visitor().open("/build?grid=case39")
    mouse, (x, y) = person.page.mouse, person.point("1-2", 0)
    with person.repaint():
        mouse.move(x, y)
        mouse.down()
        mouse.move(x - 40, y + 30, steps=4)
        mouse.up()
    (built,) = person.params("grid")
    assert built.startswith("built:")
    said = [
        person.open(f"/?grid={grid}&fail=5-6&fail=6-7&tool=cascade&round=9").verdict.inner_text()
        for grid in (built, "case39")
    ]
    assert said[0] == said[1]
    assert "1,857 MW" in said[0]


def test_shares_are_asked_in_percent_and_the_implausible_is_questioned(visitor):
    person = visitor().open("/screen?grid=case30&settings=1&ac=0")
    page, question = person.page, person.page.locator(".question")

    def enter(label, text):
        page.get_by_label(label).fill(text)
        page.keyboard.press("Enter")

    enter("Scale all ratings", "0,9")
    expect(question).to_contain_text("0.9% was not applied")
    assert person.params("rating_factor") == []
    person.press("Use 90%")
    enter("Report loadings above", "110")
    enter("Scale all ratings", "92,5")
    expect(page.locator("#screen-settings")).to_have_text("all ratings scaled to 92.5%; reporting loadings above 110%")
    assert (person.params("rating_factor"), person.params("min_loading")) == (["0.925"], ["1.1"])
    enter("Scale all ratings", "900")
    expect(question).to_contain_text("900% is unusually high")
    enter("Scale all ratings", "ninety")
    expect(question).to_contain_text("must be a number")
    person.open("/screen?grid=case30&rating_factor=9&ac=0")
    expect(page.locator("#screen-notice")).to_contain_text("900%")


def test_the_power_settings_show_only_where_they_apply(visitor):
    person = visitor().open("/screen?grid=case30&settings=1&ac=0")
    page, circuits = person.page, person.page.get_by_role("button", name=re.compile("all circuits", re.IGNORECASE))
    expect(circuits).to_be_hidden()
    with person.repaint():
        page.locator("select[data-key=slack]").select_option("loads")
    expect(page.locator("#screen-settings")).to_contain_text("loads")
    person.open("/screen?grid=amplification&settings=1")
    expect(page.locator("select[data-key=slack]")).to_be_hidden()
    person.open("/screen?grid=germany&settings=1&ac=0")
    expect(circuits).to_be_visible()


def test_search_takes_names_as_people_write_them(visitor):
    page = visitor().open("/?grid=case39").page
    for typed, found in (("5 6", "5-6line"), ("line 5-6", "5-6line"), ("6 – 5", "5-6line"), ("bus 14", "14bus")):
        page.get_by_role("combobox", name="Find a line or bus").fill(typed)
        expect(page.get_by_role("listbox").get_by_role("option").first).to_have_text(found)
