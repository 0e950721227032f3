"""The lessons and the view “Why?” say what their maps show."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail
from cofail.model.words import number
from support import oracle


def flows(grid, *failed):
    solved = oracle.solve(grid, [grid.link_ids.index(link) for link in failed])
    return dict(zip(grid.link_ids, solved.flow, strict=True))


def written(person, link, panel=-1):
    return next(label for label in person.labels(panel) if label["link"] == link)


@pytest.mark.parametrize("path", ["/learn?lesson=braess&step=see", "/?grid=braess&fail=7-8&fail=2-5"])
def test_the_braess_badge_is_on_the_link_that_is_relieved(visitor, path):
    grid, person = cofail.load("braess"), visitor().open(path)
    (link,) = (label["link"] for label in person.labels() if label.get("kind") == "braess")
    assert link == "2-3"
    assert abs(flows(grid, "7-8", "2-5")[link]) < min(abs(flows(grid)[link]), abs(flows(grid, "7-8")[link]))


def test_the_lessons_maps_have_the_direction_and_the_numbers_of_their_text(visitor):
    person = visitor().open("/learn?lesson=inversion&step=see")
    assert [written(person, "5-8", panel)["text"] for panel in (0, -1)] == ["0.1 (8 → 5)", "0.125 (5 → 8)"]
    person.open("/learn?lesson=dipoles&step=see")
    cited = re.findall(r"0\.\d+", person.verdict.inner_text())
    assert len(cited) == 2
    assert set(cited) <= {label["text"].split()[-1] for label in person.labels()}
    person.open("/learn?lesson=reinforce")
    assert written(person, "314-316")["text"].endswith("136%")
    person.press("The flow rises")
    person.click_link("311-314")
    assert written(person, "314-316")["text"].endswith("142%")


@pytest.mark.parametrize(("share", "said"), [(0.45, "and is largest at d = 5"), (0.05, "a fall of about 1/d²")])
def test_the_caption_follows_the_curve_on_a_thinned_torus(visitor, share, said):
    page = visitor().open(f"/lattice?shape=torus&size=30&s={share}").page
    expect(page.locator("#lattice-fading-note")).to_contain_text(said)


def test_an_example_of_braess_says_which_route_gets_harder(visitor):
    grid, person = cofail.load("case118"), visitor().open("/?grid=case118&tool=examples")
    person.press("Show me one")
    first, second = person.params("fail")
    both, before = flows(grid, first, second), flows(grid, second)
    taking = max(both, key=lambda link: abs(both[link]) - abs(before[link]))
    expect(person.verdict).to_contain_text(f"{abs(before['8-5']):.0f} MW with only {second} out")
    expect(person.verdict).to_contain_text(
        f"through transformer 8-5 harder, so flow takes the route through line {taking}, "
        f"and transformer 8-5 falls to {abs(both['8-5']):.0f} MW"
    )
    assert f"−{number(abs(before['8-5']) - abs(both['8-5']))} MW" in written(person, "8-5")["text"]
    assert all(map(person.sees, (first, second, "8-5", taking)))
    assert person.page.evaluate("cofail.maps.map.view.zoom") > 2
    person.press("Together")
    expect(person.verdict).to_contain_text("which is Braess's paradox")
    person.press("Why?")
    person.page.get_by_role("link", name="Open the lesson").click()
    expect(person.page.locator("#learn-bar h2")).to_contain_text("Braess's paradox")


@pytest.mark.parametrize("phone", [False, True], ids=["desktop", "phone"])
def test_an_example_of_an_inversion_shows_the_blocked_detours(visitor, phone):
    grid, person = cofail.load("case118"), visitor(phone=phone).open("/?grid=case118&tool=examples&find=inversion")
    person.press("Show me one")
    (o, k), (link,) = person.params("fail"), person.params("link")
    base, only_o, only_k, both = (flows(grid, *failed) for failed in ((), (o,), (k,), (o, k)))
    sent, missed = number(abs(only_o[k] - base[k])), both[link] - only_o[link] - only_k[link] + base[link]
    expect(person.verdict).to_contain_text(f"the outage of line {o} sends {sent} MW over line {k}")
    expect(person.verdict).to_contain_text(f"pushes {number(abs(missed))} MW against the flow on line {link}")
    assert f"{number(missed * np.sign(base[link]))} MW" in written(person, link)["text"]
    if phone:
        person.page.get_by_role("group", name="Which map").get_by_role("button", name=f"Only {o} out").tap()
    detour = written(person, k, 0)
    assert (detour["kind"], sent in detour["text"]) == ("blocked", True)
    person.page.locator("#links").scroll_into_view_if_needed()  # far off the screen, its rows are not drawn
    person.page.wait_for_selector(".ag-row")
    assert not person.accessibility_faults()
    expect(person.page.get_by_role("link", name="Open the lesson")).to_have_attribute("href", "/learn?lesson=inversion")


def test_from_ac_the_cause_is_shown_in_dc(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&ac=1&slack=reference")
    person.press("Why? (in DC)")
    expect(person.verdict).to_contain_text("each outage blocks the other's detour")
    person.press("AC")
    expect(person.verdict).to_contain_text("line 13-14 carries 227%")
    assert person.params("view") == []
