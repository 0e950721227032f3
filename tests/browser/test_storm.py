"""A storm on Explore."""

from urllib.parse import parse_qs, urlparse

import pytest
from playwright.sync_api import expect

import cofail
from cofail.output.sentences.risk import headline


def storm_of(page):
    return [float(part) for part in parse_qs(urlparse(page.url).query)["storm"][0].split(",")]


def drag(person, target, dx, dy):
    target.scroll_into_view_if_needed()
    box, page = target.bounding_box(), person.page
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    with person.repaint():
        if person.phone:
            touch = person.context.new_cdp_session(page)
            for kind, share in (("touchStart", 0), ("touchMove", 0.5), ("touchMove", 1), ("touchEnd", None)):
                points = [] if share is None else [{"x": x + share * dx, "y": y + share * dy}]
                touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        else:
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + dx, y + dy, steps=3)
            page.mouse.up()


@pytest.mark.parametrize(("name", "phone"), [("case39", False), ("case_RTS_GMLC", True)])
def test_a_storm_is_dropped_moved_strengthened_and_rolled(visitor, name, phone):
    person = visitor(phone=phone).open(f"/?grid={name}&tool=cascade")
    page, grid = person.page, cofail.load(name)
    person.press("Drop a storm on the map")
    dropped = storm_of(page)
    drag(person, page.locator(".storm"), 25, 20)
    drag(person, page.locator(".storm-handle"), 15, 15)
    person.press("90%")
    x, y, radius, strength = storm = storm_of(page)
    assert (x > dropped[0], y < dropped[1], radius > dropped[2], strength) == (True, True, True, 0.9)
    found = cofail.risk(grid, storm=storm, draws=10_000)
    expect(page.locator("#storm-basis")).not_to_contain_text("More are coming")
    expect(person.verdict).to_contain_text(headline(found).headline)
    # The circle on the screen covers the lines that the figures count.
    page.locator(".storm").scroll_into_view_if_needed()
    box, counted = page.locator(".storm").bounding_box(), {row.element for row in found.elements}
    for link, kind in zip(grid.link_ids, grid.links.kinds, strict=True):
        u, v = person.point(link)
        reach = ((2 * (u - box["x"]) / box["width"] - 1) ** 2 + (2 * (v - box["y"]) / box["height"] - 1) ** 2) ** 0.5
        assert link in counted or reach > 0.85 or kind == "transformer"
    assert not person.accessibility_faults()
    person.press("Roll the dice")
    assert set(parse_qs(urlparse(page.url).query)["fail"]) <= counted
    expect(page.locator(".storm.still")).to_have_count(1)
    person.press("Back to the storm")
    expect(person.verdict).to_contain_text(headline(found).lead)
    if not phone:
        other = visitor().open("/")
        other.choose({"storm.cofail.json": person.download("Save", role="button").read_text()})
        expect(other.verdict).to_contain_text(headline(found).lead)
