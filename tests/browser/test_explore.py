import csv
import math
import re
import struct

import pytest
from playwright.sync_api import expect

import cofail
from support import oracle

FIRST = (
    "With 5-6 and 6-7 both out, line 4-14 carries 213% of its rating. Summing the two single outages predicts only 87%."
)
PAIR = "/?grid=case39&fail=5-6&fail=6-7"


def distance(person, link):
    return math.dist(person.point(link, 0), person.point(link, 1))


def colour_at(person, panel, link):
    """Of the links' layer, in the middle of a link."""
    x, y = person.point(link)
    box = person.page.locator(".map-surface").last.bounding_box()
    read = "(canvas, at) => [...canvas.getContext('2d').getImageData(...at, 1, 1).data].slice(0, 3)"
    canvas = person.page.locator(".map-surface").nth(panel).locator("canvas").first
    return "#" + bytes(canvas.evaluate(read, [int(x - box["x"]), int(y - box["y"])])).hex()


def theme(person, name):
    return person.page.evaluate("name => getComputedStyle(document.body).getPropertyValue(name)", name)


@pytest.mark.tour
def test_a_newcomer_is_told_what_to_click_and_sees_the_point_in_two_clicks(visitor):
    person = visitor().open()
    page = person.page
    assert (person.params("grid"), person.params("fail")) == (["case39"], [])
    for advice in ("Click line 5-6 on the map to fail it.", "Now click line 6-7 to fail it too."):
        expect(person.verdict).to_contain_text(advice)
        expect(page.locator(".map-panel")).to_have_count(1)
        (label,) = (label for label in person.labels() if label["text"] == "Click here")
        box = page.locator(".map-surface").bounding_box()
        with person.repaint():
            person.press_at(box["x"] + label["x"], box["y"] + label["y"])
    expect(person.verdict).to_contain_text(FIRST)
    assert [colour_at(person, panel, "4-14") for panel in (0, 1)] == [
        theme(person, "--band-high"),
        theme(person, "--band-far"),
    ]
    expect(page.locator(".waterfall li")).to_have_text(
        [
            "Base case268 MW · 54%",
            "5-6 out+147 MW",
            "6-7 out+19 MW",
            "Naive sum434 MW · 87%",
            "Collective+631 MW",
            "Exact1,065 MW · 213%",
        ]
    )
    box = page.locator("#map").bounding_box()
    assert box["y"] + box["height"] <= 900
    page.mouse.move(*person.point("4-14", 0.3))
    expect(page.locator(".map-tip")).to_contain_text(re.compile(r"4-14.*Naive sum434 MW87%.*Exact1,065 MW213%.*Hidden"))


def test_clicks_undo_reset_and_the_back_button(visitor):
    person = visitor().open("/?grid=case39")
    person.click_link("5-6", 0.25)
    person.click_link("6-7", 0.75)
    expect(person.verdict).to_contain_text(FIRST)
    person.click_link("5-6")
    assert person.params("fail") == ["6-7"]
    person.press("Undo")
    assert person.params("fail") == ["5-6", "6-7"]
    person.press("Reset")
    expect(person.verdict).to_contain_text("Nothing has failed")
    with person.repaint():
        person.page.go_back()
    expect(person.verdict).to_contain_text(FIRST)
    person.press("Restore 6-7")
    expect(person.verdict).to_contain_text("With line 5-6 out")


def test_quick_clicks_all_count(visitor):
    person = visitor().open("/?grid=case39")
    with person.held("**/_explore"):
        for point in [person.point(link) for link in ("1-2", "5-6", "6-7", "1-2")]:
            person.press_at(*point)
    expect(person.verdict).to_contain_text(FIRST)


def test_parallel_circuits_are_clicked_apart_and_shared(visitor):
    person = visitor().open("/?grid=case118")
    person.click_link("42-49/2", 0.25)
    assert person.params("fail") == ["42-49/2"]
    person.click_link("42-49", 0.25)
    person.page.get_by_role("button", name="Share").click()
    expect(person.page.get_by_role("img", name="QR code")).to_be_visible()
    link = person.page.locator("#share-address").inner_text()
    other = visitor().open(link.removeprefix(person.site))
    assert other.params("fail") == ["42-49/2", "42-49"]
    expect(other.verdict).to_have_text(person.verdict.inner_text())


def test_a_wrapped_link_of_a_torus_can_be_clicked(visitor):
    person = visitor().open("/?grid=torus:5x5")
    person.click_link("1-5", 0.3)
    assert person.params("fail") == ["1-5"]


def test_zoom_and_pan_move_both_maps_and_fail_nothing(visitor):
    person = visitor().open(PAIR)
    mouse, before = person.page.mouse, distance(person, "4-14")
    x, y = person.point("4-14")
    mouse.move(x, y)
    mouse.wheel(0, -400)
    person.page.wait_for_function(f"() => cofail.maps.map.view.unit > {1.5 * before}")
    mouse.down()
    mouse.move(x + 40, y + 30, steps=4)
    mouse.up()
    person.page.wait_for_function(f"() => Math.abs(cofail.linkPoint('4-14', 0.5).x - {x + 40}) < 1")
    assert colour_at(person, 0, "4-14") == theme(person, "--band-high")
    assert person.params("fail") == ["5-6", "6-7"]


def test_search_and_the_keyboard_alone(visitor):
    person = visitor().open("/?grid=case1354pegase&fail=891-3697")
    person.page.get_by_role("button", name="Show the whole map").click()
    person.page.wait_for_function("() => cofail.maps.map.view.unit < 14 && !cofail.maps.map.frame")
    keys, before = person.page.keyboard, distance(person, "891-3697/2")
    keys.press("/")
    keys.type("3697-891")
    with person.repaint():
        keys.press("ArrowDown")
        keys.press("Enter")
    assert distance(person, "891-3697/2") > 3 * before
    keys.press("Enter")
    expect(person.verdict).to_contain_text("6306-4826 carries 322% of its rating")
    keys.press("]")
    keys.press("ArrowLeft")
    with person.repaint():
        keys.press(" ")
    assert len(person.params("fail")) == 3
    with person.repaint():
        keys.press("Control+z")
    assert len(person.params("fail")) == 2
    keys.press("/")
    keys.type("no such")
    expect(person.page.get_by_role("option", name="Nothing here has that name.")).to_be_visible()


def test_views_colours_and_significance(visitor):
    person = visitor().open(PAIR)
    page = person.page
    person.press("Only 6-7")
    expect(page.locator(".map-head b")).to_have_text(["Only 6-7 out"])
    person.press("Base case")
    expect(person.verdict).to_contain_text("In this view, nothing has failed")
    expect(page.locator("#effects")).to_be_empty()
    expect(page.locator("#side")).not_to_contain_text("Hidden overload")
    person.press("Together")
    for colour, band in (("Flow", "--ramp-4"), ("Change of the base flow", "--more-2"), ("Exact − naive", "--more-2")):
        with person.repaint():
            page.get_by_label("Colour").select_option(label=colour)
        expect(page.locator(".map-legend")).to_contain_text(f"{colour}, MW")
        assert colour_at(person, 1, "4-14") == theme(person, band)
    page.get_by_label("Mark effects").select_option("20")
    expect(page.locator("#effects .effect")).to_have_text("4 hidden overloads")


def test_what_if_leads_to_the_second_click(visitor):
    person = visitor().open("/?grid=case39&fail=5-6")
    person.press("What could fail next?")
    expect(person.page.locator(".map-head b")).to_have_text(["Coupling Λ", "If this branch fails next"])
    assert colour_at(person, 1, "6-7") == theme(person, "--band-far")
    person.press(re.compile(r"6-7\s*213%"))
    expect(person.verdict).to_contain_text(FIRST)


def test_what_if_does_not_blame_a_cut_for_a_dead_end_that_was_as_full_before(visitor):
    dangers = visitor().open("/?grid=case118&fail=30-38&mode=next").page.locator(".choices").first
    expect(dangers).to_contain_text("8-5")
    expect(dangers).not_to_contain_text("110-111")


def test_what_if_on_a_large_grid_runs_as_a_job(visitor):
    person = visitor().open("/?grid=lattice:45x45&fail=1012-1013&mode=next")
    expect(person.verdict).to_contain_text(f"the largest flow rises from {4 / math.pi:.2f} to", timeout=90_000)


def test_the_table_sorts_selects_and_downloads(visitor):
    person = visitor().open(PAIR)
    page, grid = person.page, cofail.load("case39")
    page.locator("#links").scroll_into_view_if_needed()
    page.get_by_role("columnheader", name="Loading").click()
    first = page.locator('#links [row-index="0"] [col-id="id"]')
    expect(first).to_have_text("4-14")
    page.get_by_role("columnheader", name="Branch").click()
    expect(first).to_have_text("1-2")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    wanted = oracle.solve(grid, [grid.link_ids.index(link) for link in ("5-6", "6-7")]).flow
    assert [float(row["exact"]) for row in rows] == pytest.approx(wanted)
    first.click()
    expect(page.locator("#side h2").first).to_have_text("Line 1-2")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download a picture of the map").click()
    picture = download.value.path().read_bytes()
    assert picture.startswith(b"\x89PNG")
    assert struct.unpack(">I", picture[16:20])[0] > 2000


def test_a_bad_address_gets_a_message_and_keeps_the_scenario(visitor):
    person = visitor().open("/?grid=case39&fail=6-5&fail=4-99&fail=6-7&colour=pink")
    notice = person.page.locator("#notice")
    expect(notice).to_contain_text("case39 has no branch '4-99'. Nearest: 3-4")
    expect(notice).to_contain_text("colour is 'pink'")
    expect(person.verdict).to_contain_text(FIRST)
    assert person.params("fail") == ["5-6", "6-7"]
    for name, message in (
        ("case93", "no grid named 'case93'"),
        ("app.py", "no grid named"),
        ("torus:900x900", "up to"),
    ):
        person.page.evaluate("grid => cofail.address.update({ grid }, { step: true })", name)
        expect(notice).to_contain_text(message)
        expect(person.page).to_have_url(re.compile("grid=case39"))
        expect(person.verdict).to_contain_text(FIRST)
    person.open("/?grid=nowhere")
    expect(notice).to_contain_text("no grid named 'nowhere'")
    person.click_link("6-7")
    assert (person.params("grid"), person.params("fail")) == (["case39"], ["6-7"])
    person.open("/nowhere", wait_for="text=There is no page at /nowhere.")


def test_the_grid_menu_and_islands(visitor):
    person = visitor().open()
    person.page.get_by_label("Grid", exact=True).select_option("braess")
    expect(person.verdict).to_contain_text("Braess's paradox")
    person.click_link("4-7")
    expect(person.page.locator("#effects .effect")).to_have_text("2 islands")


@pytest.mark.tour
def test_a_phone_shows_one_map_and_takes_taps(visitor):
    person = visitor(phone=True).open("/?grid=case39")
    person.click_link("5-6")
    person.click_link("6-7")
    expect(person.verdict).to_contain_text(FIRST)
    expect(person.page.locator(".map-panel:visible .map-head b")).to_have_text(["Exact"])
    person.page.get_by_role("button", name="Naive sum", exact=True).tap()
    expect(person.page.locator(".map-panel:visible em")).to_have_text(["highest loading 87%"])
    assert person.page.evaluate("document.documentElement.scrollWidth") == 390

    before, (x, y) = distance(person, "4-14"), person.point("4-14")
    touch = person.context.new_cdp_session(person.page)
    for kind, gap in (("touchStart", 20), ("touchMove", 40), ("touchMove", 70), ("touchEnd", 0)):
        points = [{"x": x - gap, "y": y, "id": 0}, {"x": x + gap, "y": y, "id": 1}] if gap else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    person.page.wait_for_function(f"() => cofail.maps.map.view.unit > {2 * before}")
    assert person.params("fail") == ["5-6", "6-7"]


def test_a_lost_server_is_not_passed_over_in_silence(visitor):
    person = visitor().open()
    person.context.set_offline(True)
    person.press_at(*person.point("1-2"))
    expect(person.page.locator(".offline")).to_contain_text("cannot be reached")
    person.page.close()
    person.complaints.clear()


def test_the_studys_settings_are_honoured_and_shown(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&rating_factor=1.25&min_loading=1.6")
    expect(person.verdict).to_contain_text(
        "4-14 carries 170% of its rating. Summing the two single outages predicts only 69%."
    )
    expect(person.page.locator(".chip.study")).to_have_text(
        "Settings: all ratings scaled to 125%; reporting loadings above 160%"
    )
    expect(person.page.locator("#effects .effect")).to_have_text("2 hidden overloads")
    person.press("Clear settings")
    expect(person.verdict).to_contain_text(FIRST)
