"""A map that an operator recognises."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail
from support import oracle
from support.files import as_in_references

MAP = "cofail.maps.map"
_PIXELS = (
    """(canvas, [x, y, r]) => [...canvas.getContext("2d").getImageData(x - r, y - r, 2 * r + 1, 2 * r + 1).data]"""
)


def pixels(person, layer, at, radius=0):
    """Of one layer of the last map, around a point of the viewport."""
    surface = person.page.locator(".map-surface").last
    box = surface.bounding_box()
    place = [round(at[0] - box["x"]), round(at[1] - box["y"]), radius]
    return np.reshape(surface.locator("canvas").nth(layer).evaluate(_PIXELS, place), (-1, 4))


def theme(person, name):
    return person.page.evaluate("name => getComputedStyle(document.body).getPropertyValue(name)", name)


@pytest.mark.tour
def test_germany_lies_on_land_with_its_voltages_and_names(visitor):
    person = visitor().open("/?grid=germany")
    page, grid = person.page, cofail.load("germany")
    expect(page.locator(".map-panel")).to_have_count(1)
    inland = person.point("853")
    assert "#" + bytes(pixels(person, 3, inland)[0, :3].tolist()).hex() == theme(person, "--land")

    def names():
        return {label["node"] for label in person.labels() if label["node"]}

    far = names()
    page.mouse.move(*inland)
    page.mouse.wheel(0, -1200)
    page.wait_for_function(f"() => {MAP}.view.zoom > 4 && !{MAP}.frame")
    assert len(names() - far) >= 5
    assert any("Gundremmingen" in label["text"] for label in person.labels())

    page.get_by_role("button", name="Show the whole map").click()
    page.get_by_role("button", name="220 kV").click()
    page.wait_for_function(f"() => {MAP}.view.hiddenNodes && {MAP}.view.zoom === 1 && !{MAP}.frame")
    shown = np.isin(np.arange(len(grid.links)), page.evaluate(f"[...{MAP}.view.visible]"))
    is_high = np.minimum(grid.nodes.kv[grid.links.start], grid.nodes.kv[grid.links.end]) > 220
    is_calm = np.abs(oracle.solve(grid).flow) < 0.8 * grid.limits
    assert shown[is_high].all()
    assert not shown[~is_high & is_calm].any()
    with person.repaint():
        page.get_by_label("Colour").select_option("voltage")
    expect(page.locator(".map-legend")).to_contain_text(re.compile("Voltage.*380 kV"))


def test_a_transformer_is_drawn_as_two_circles(visitor):
    person = visitor().open("/?grid=case39")
    expect(person.page.locator(".map-legend")).to_contain_text("transformer")
    line, transformer = ((pixels(person, 0, person.point(link), 10)[:, 3] > 0).sum() for link in ("1-2", "25-37"))
    assert transformer > 2 * line


def test_on_a_large_grid_the_worst_new_overload_leads_and_is_framed_and_labelled(visitor):
    person, grid = visitor().open("/?grid=case9241pegase&slack=reference"), as_in_references("case9241pegase")
    for failed, wanted in ((["4334-6137", "6137-7545"], "106%"), (["4732-5650", "2724-5650"], "140%")):
        with person.repaint():
            person.page.evaluate("fail => cofail.address.update({ fail })", failed)
        link, loading = re.search(r"out, \w+ (\S+) carries (\S+) of its rating", person.verdict.inner_text()).groups()
        result, k = cofail.fail(grid, failed), grid.link_ids.index(link)
        assert loading == wanted
        assert abs(result.base[k]) < grid.limits[k] < abs(result.exact[k])
        assert all(person.sees(name) for name in (*failed, link))
        assert any(label["link"] == link and loading in label["text"] for label in person.labels())


def test_the_map_frames_what_the_headline_names_and_offers_the_neighbourhood(visitor):
    person = visitor().open("/?grid=case1354pegase&fail=891-3697&fail=891-3697/2")
    links = ("891-3697", "891-3697/2", "6306-4826")
    for _ in range(2):
        assert all(map(person.sees, links))
        assert any(label["link"] == "6306-4826" and "322%" in label["text"] for label in person.labels())
        assert person.page.evaluate(f"{MAP}.view.unit") >= 14
        if not person.params("near"):
            person.press("Neighbourhood only")
    assert person.page.evaluate(f"{MAP}.view.visible.length") < 60
    person.click_link("891-3697/2", 0.3)
    assert person.params("fail") == ["891-3697"]


def test_a_long_cascade_says_at_once_that_it_stops_short(visitor):
    person = visitor().open(
        "/?grid=case9241pegase&fail=4732-5650&fail=2724-5650&tool=cascade&trip=worst&rating_factor=0.8"
    )
    expect(person.verdict).to_contain_text("the cascade goes on after them")
    expect(person.page.locator("#side code")).to_contain_text("cofail cascade case9241pegase")


def test_hundreds_of_trips_get_no_crosses(visitor):
    person = visitor().open("/?grid=case1354pegase&fail=891-3697&fail=891-3697/2&tool=cascade&round=99")
    person.page.get_by_role("button", name="Show the whole map").click()
    person.page.wait_for_function(f"() => {MAP}.view.zoom === 1 && !{MAP}.frame")
    count = """(map) => {
      const [panel, context] = [map.scene.panels.at(-1), document.createElement("canvas").getContext("2d")];
      return [panel.tripped.length, cofail.draw.crosses(context, map.view, panel, map.colour).length];
    }"""
    tripped, crosses = person.page.evaluate(f"({count})({MAP})")
    assert (tripped > 100, crosses) == (True, 2)


def test_a_click_is_marked_before_the_server_answers(visitor):
    person = visitor().open("/?grid=case39")
    at, ink = person.point("16-17"), theme(person, "--ink")

    def is_crossed():
        return "#" + bytes(pixels(person, 2, at)[0, :3].tolist()).hex() == ink

    assert not is_crossed()
    with person.held("**/_explore"):
        person.press_at(*at)
        assert is_crossed()
        expect(person.verdict).to_contain_text("Nothing has failed")
    expect(person.verdict).to_contain_text("With line 16-17 out")


def test_on_a_phone_the_result_of_a_button_stays_in_view(visitor):
    person = visitor(phone=True).open("/?grid=case39&fail=5-6&fail=6-7&tool=cascade")
    page, shown = person.page, person.page.locator(".map-panel:visible .map-surface")
    for _ in range(2):
        person.press("Step")
        for part in (person.verdict, shown, page.get_by_role("button", name="Step")):
            expect(part).to_be_in_viewport(ratio=0.6)
    person.open("/?grid=case118&tool=examples")
    person.press("Show me one")
    for part in (person.verdict, shown):
        expect(part).to_be_in_viewport(ratio=0.6)
    assert not re.search("shift|right-click", page.locator("main").text_content(), re.IGNORECASE)
    person.open("/pairs?grid=case39", wait_for="#pairs-chart .heatmaplayer image")
    page.get_by_role("button", name="∞").tap()
    expect(page.locator("#pairs-chart")).to_be_in_viewport(ratio=0.6)


def test_on_a_phone_the_bus_menu_and_the_time_chart_lead_to_their_results(visitor):
    person = visitor(phone=True).open("/?grid=case39&tool=edit&ends=16")
    page = person.page
    expect(person.verdict).to_contain_text("From bus 16: now click the other bus")
    with person.repaint():
        person.press_at(*person.point("3-4", 1))
    expect(page.get_by_role("button", name="Add it")).to_be_in_viewport()

    person.open("/?grid=case_RTS_GMLC&fail=310-311&snapshot=5")
    person.press("Chart")
    expect(page.locator("#time-chart h2")).to_be_in_viewport()
    page.locator("#links").scroll_into_view_if_needed()
    expect(page.locator('#links .ag-header-cell[col-id="exact"]')).to_be_in_viewport(ratio=0.95)


def test_outages_in_a_town_are_zoomed_to(visitor):
    person = visitor().open("/?grid=case_RTS_GMLC&fail=310-311&fail=310-312")
    (x0, y0), (x1, y1) = (person.point("308-309", t) for t in (0, 1))
    assert person.sees("308-309")
    assert abs(complex(x1 - x0, y1 - y0)) > 100
