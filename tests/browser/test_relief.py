"""Plans, split buses and phase shifters on Explore."""

import re

import numpy as np
from playwright.sync_api import expect

import cofail
from support import oracle

SPLIT = "/?grid=case39&fail=4-14&tool=relief"


def nodes(person):
    return person.page.evaluate("() => Object.values(cofail.maps)[0].geometry.nodes")


def test_a_plan_is_limited_previewed_applied_and_taken_back(visitor):
    person = visitor().open(SPLIT)
    page, chosen = person.page, person.page.locator(".remedy[aria-pressed=true]")
    expect(chosen).to_contain_text("holds in AC")
    person.press("Switching")
    assert person.params("actions") == ["split,shift,hvdc,voltage,generators,shed"]
    expect(chosen.locator("b")).to_contain_text("Bus splitting")
    expect(page.locator("#side [role=status]")).to_have_count(0)
    peak = chosen.locator("> span").last.inner_text()
    expect(page.locator(".map-head").last).to_contain_text(f"highest loading {peak} in AC")
    expect(person.verdict).to_contain_text(f"to {peak}")
    second = page.locator(".busbar > b").last.inner_text().removeprefix("Bus ")
    assert second in nodes(person)
    assert f"{max(float(row['loading'] or 0) for row in person.csv('Download CSV')):.0%}" == peak
    assert not person.accessibility_faults()

    person.press("Apply as edits")
    assert (person.params("out"), person.params("fail")) == (["4-14"], [])
    expect(page.locator(".map-head").last).to_contain_text(peak)
    assert second in nodes(person)
    person.press(re.compile(f"^Bus {second[:-1]} split"))
    assert second not in nodes(person)
    page.go_back()
    page.go_back()
    expect(chosen.locator("b")).to_contain_text("Bus splitting")


def test_a_bus_is_split_by_hand(visitor):
    person = visitor().open("/?grid=case39")
    page, grid = person.page, cofail.load("case39")
    person.press_at(*person.point("16-17", 0))
    person.press("Split this bus…")
    person.press("16-19")
    expect(page.locator("#side")).to_contain_text("would cut the grid in two")
    for element in ("16-19", "15-16", "16-21", "load 16", "load 16"):
        person.press(element)
    person.press("Split the bus")
    assert person.params("split") == ["16,15-16,16-21"]
    split = cofail.fail(grid, [], split=person.params("split")).grid
    peak = (np.abs(oracle.solve(split).flow) / split.ratings).max()
    expect(page.locator(".map-head").last).to_contain_text(f"{peak:.0%}")
    assert person.point("16-21", 0) != person.point("16-17", 0)


def test_a_phase_shifter_is_moved_by_hand(visitor):
    grid = cofail.load("case1354pegase")
    link = int(np.flatnonzero(grid.shift)[0])
    person = visitor().open(f"/?grid=case1354pegase&link={grid.link_ids[link]}")
    person.press("Move this phase shifter…")
    for name in (r"^\+1°", r"^\+1°", r"^\+1°", "^−1°"):
        person.press(re.compile(name))
    assert person.params("shift") == [f"{grid.link_ids[link]},2"]
    expect(person.page.locator("#side")).to_contain_text(f"The angle is {np.degrees(grid.shift[link]) + 2:.2f}°")


def test_one_highest_loading_where_few_links_are_monitored(visitor):
    page = visitor().open("/?grid=case39&fail=5-6&fail=6-7&tool=relief&monitor=4-14").page
    chosen = page.locator(".remedy[aria-pressed=true]")
    expect(chosen).to_contain_text("holds in AC")
    expect(page.locator("#side [role=status]")).to_have_count(0)
    expect(page.locator(".map-head").last).to_contain_text(
        f"highest loading {chosen.locator('> span').last.inner_text()}"
    )


def test_a_screen_lists_what_relieves_its_worst_contingencies(visitor):
    person = visitor().open("/screen?grid=case39&order=1&max_relieved=4")
    page = person.page
    page.get_by_role("button", name="Find what relieves the worst").click()
    first = page.locator("#remedies .ag-row[row-index='0']")
    expect(first).to_be_visible(timeout=30_000)
    outage, _, remedy, _ = first.locator(".ag-cell").all_inner_texts()
    row = next(row for row in person.csv() if row["members"] == outage.strip())
    assert (row["relievable"] == "1") == ("no plan" not in remedy)
    first.get_by_role("link").click()
    expect(page.locator(".remedy[aria-pressed=true]")).to_be_visible(timeout=60_000)
    assert person.params("fail") == [outage.strip()]


def test_a_second_plan_is_applied_and_shared_after_the_shifted_line_has_failed(visitor):
    person = visitor().open(f"{SPLIT}&shift=4-14,1&shift=3-4,0.5")
    chosen = person.page.locator(".remedy[aria-pressed=true]")
    expect(chosen).to_contain_text("holds in AC")
    expect(person.page.locator("#side [role=status]")).to_have_count(0)
    peak = chosen.locator("> span").last.inner_text()
    person.press("Apply as edits")
    assert person.params("shift") == ["3-4,0.5"]
    other = visitor().open("/?" + person.page.url.partition("?")[2])
    expect(other.page.locator(".map-head").last).to_contain_text(peak)
