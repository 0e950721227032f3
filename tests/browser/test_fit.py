"""A page says little at once, and all of that fits on a projector and on a phone."""

import math
import re

import pytest
from playwright.sync_api import expect

PROJECTOR = {"viewport": {"width": 1280, "height": 800}}
_BROKEN_NAMES = """(holder) => {
  const [walker, broken] = [document.createTreeWalker(holder, NodeFilter.SHOW_TEXT), []];
  while (walker.nextNode()) {
    for (const { 0: name, index } of walker.currentNode.data.matchAll(/\\d+-\\d+(\\/\\d)?/g)) {
      const range = new Range();
      range.setStart(walker.currentNode, index);
      range.setEnd(walker.currentNode, index + name.length);
      if (new Set([...range.getClientRects()].map(({ top }) => top)).size > 1) broken.push(name);
    }
  }
  return broken;
}"""


def n_sentences(text):
    return len(re.split(r"(?<=[.?])\s+(?=[A-Z0-9ξΛ])", text.strip()))


@pytest.mark.parametrize(
    ("path", "ready"),
    [
        ("/?grid=case39&fail=5-6&fail=6-7&ac=1&slack=reference", "227%"),
        ("/?grid=case39&fail=5-6&fail=6-7&tool=relief", "shed"),
        ("/screen?grid=case39&study=reinforce", "cuts the excess"),
        ("/screen?grid=case_RTS_GMLC&study=series&new_only=1&snapshots=5726:5727", "carries"),
        ("/pairs?grid=case39&plot=rerouting", "Kendall"),
    ],
)
def test_two_sentences_no_formula_and_one_word_for_a_branch(visitor, path, ready):
    page = visitor().open(path, wait_for=".sentence").page
    expect(page.locator(".sentence > p")).to_contain_text(ready, timeout=60_000)
    assert n_sentences(page.locator(".sentence > p").inner_text()) <= 2
    expect(page.locator(".formula:visible")).to_have_count(0)
    assert not re.findall(r".*\blinks?\b.*", page.locator("main").inner_text(), re.IGNORECASE)


def test_the_second_click_shows_no_formula_until_it_is_asked_for(visitor):
    person = visitor(**PROJECTOR).open("/?grid=case39&fail=5-6")
    person.click_link("6-7")
    page, count = person.page, person.page.get_by_text("In all, 5 branches are overloaded.")
    expect(page.locator(".formula:visible")).to_have_count(0)
    page.get_by_text("How strongly the two outages are coupled").click()
    expect(page.locator(".formula:visible")).to_have_count(4)
    expect(count).to_be_hidden()
    page.get_by_text("More", exact=True).click()
    expect(count).to_be_visible()
    page.locator(".map-legend").click()
    expect(count).to_be_hidden()


def test_on_a_projector(visitor):
    person = visitor(**PROJECTOR).open("/?grid=case9241pegase&fail=891-3697&fail=891-3697/2")
    page = person.page
    assert page.locator("#views .segmented").evaluate("(row) => row.scrollWidth <= row.clientWidth")
    named = re.search(r"line (\S+) carries", person.verdict.inner_text())[1]
    page.get_by_role("button", name="Show the whole map").click()
    page.wait_for_function("cofail.maps.map.view.unit < 10 && !cofail.maps.map.frame")
    assert math.dist(person.point(named), person.point("891-3697")) < 16
    circles = """() => {
      const [map, radii] = [cofail.maps.map, []];
      const context = document.createElement("canvas").getContext("2d");
      context.arc = (x, y, r) => radii.push(r);
      cofail.draw.crosses(context, map.view, map.scene.panels.at(-1), map.colour, map.scene.named);
      return radii;
    }"""
    assert page.evaluate(circles) == []
    heading = page.locator('#links .ag-header-cell[col-id="loading"]').bounding_box()
    assert heading["x"] + heading["width"] < 1280


def test_on_a_phone_each_voltage_stands_at_its_own_bus(visitor):
    person = visitor(phone=True).open("/?grid=case39&fail=5-6&fail=6-7&ac=1&slack=reference")
    voltages = [label for label in person.labels() if label["text"].endswith("p.u.")]
    assert "7" in {label["node"] for label in voltages}
    nearest = "([x, y]) => cofail.maps.map.geometry.nodes[cofail.maps.map.view.nodeAt(x, y, 999)]"
    for label in voltages:
        is_named = label["text"].startswith(f"bus {label['node']}:")
        assert is_named or person.page.evaluate(nearest, [label["x"], label["y"]]) == label["node"]
    expect(person.page.locator("#links-cue")).to_have_attribute("data-cue", re.compile("sideways"))


def test_on_a_phone_tables_say_what_they_hide_and_break_no_name(visitor):
    person = visitor(phone=True).open("/screen?grid=case1354pegase&order=1&ac=0")
    page, start = person.page, person.page.get_by_role("button", name="Run the screen")
    expect(start.or_(page.locator("#scorecard"))).to_be_visible()
    if start.count():
        start.tap()
    expect(page.locator('[data-table="findings"]')).to_have_attribute(
        "data-cue", re.compile("also show “"), timeout=60_000
    )
    assert page.locator("main").evaluate(_BROKEN_NAMES) == []
    person.open("/screen?grid=case39&ac=0")
    page.set_content(person.download("Report").read_text())
    assert page.locator(".wide").first.evaluate("(table) => table.scrollWidth <= table.clientWidth")
    assert page.locator(".lead").evaluate(_BROKEN_NAMES) == []


def test_a_tap_on_the_dark_calendar_shows_its_hour(visitor):
    person = visitor(phone=True, color_scheme="dark")
    page = person.open("/screen?grid=case_RTS_GMLC&study=series&new_only=1&ac=0&snapshots=5712:5736").page
    cells = page.locator(".calendar .nsewdrag")
    cells.wait_for(timeout=60_000)
    empty = page.evaluate("document.querySelector('.calendar .js-plotly-plot').data[0].colorscale[0][1]")
    assert float(re.findall(r"[\d.]+", empty)[3]) < 0.3  # the dark page shows through
    cells.evaluate("(node) => node.scrollIntoView()")
    box = cells.bounding_box()
    with person.repaint():
        person.press_at(box["x"] + box["width"] * 15.5 / 24, box["y"] + box["height"] / 2)
    expect(page.locator("#screen-verdict")).to_be_in_viewport(ratio=1)
