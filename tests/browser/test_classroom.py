import re
import shutil

import pytest
from playwright.sync_api import expect

import cofail
from support.serving import free_port, served

# The prediction to make, the links to click, and what is then seen.
LESSONS = [
    ("Two thirds", ["1-3"], "The direct line carries 60 MW of the 90 MW."),
    ("Some links carry more, and some less", ["5-8"], "7 links carry more, and 4 links carry less"),
    ("More than 77%", ["4-7", "5-8"], "link 6-9 carries 111% of its rating"),
    ("Less than 0.522", ["7-8", "2-5"], "the largest flow is 0.5. That is even lower"),
    ("The flow reverses its direction", ["2-3", "2-5"], "0.125 now runs from node 5 to node 8"),
    ("Much smaller", ["10-11", "38-39"], "times as large"),
    ("About a quarter as large", ["120-121"], "That is 28% of"),
    ("More than twice its rating", ["5-6", "6-7"], "line 4-14 carries 213%"),
    ("No overload, but voltages that are far too low", ["3-4", "15-16"], "bus 15 falls to 0.842 p.u."),
    ("The flow rises", ["311-314"], "line 314-316 carries 142% of its rating"),
    ("The naive sum misses more overloads", ["5-6", "5-8", "7-8"], "in 20 of 100 sets"),
]
# A wrong answer and what it is told, then a right one.
CHALLENGES = [
    (["H-J", "I-J"], "splits the network", ["A-B", "A-C"]),
    (["3-4"], "Not yet", ["15-16"]),
    (["A-B", "H-I"], "Not yet", ["C-F", "D-G"]),
    (["A-B", "B-C"], "number 2 among", ["B-E", "E-F"]),
]


def finish_lesson(person, prediction, links, seen):
    page = person.page
    person.press(prediction)
    for link in links:
        expect(page.locator(".equation")).to_have_count(0)
        person.click_link(link)
    expect(person.verdict).to_contain_text(seen)
    expect(page.locator("#learn-side")).to_contain_text("You were right")
    assert person.params("step") == ["see"]
    expect(page.locator(".equation")).to_have_count(0)
    person.press("Why?")
    expect(page.locator(".equation")).to_be_hidden()
    page.get_by_text("The equation").click()
    expect(page.locator(".equation")).to_be_visible()
    page.get_by_text("The equation").click()


def test_every_lesson_and_challenge_from_one_link(visitor):
    person = visitor().open("/learn")
    page = person.page
    person.press(re.compile("How flow divides"))
    for number, lesson in enumerate(LESSONS, 1):
        finish_lesson(person, *lesson)
        if number in (3, 4, 5):
            alone = [f"Only {link} out" for link in lesson[1]]
            expect(page.locator(".map-head b")).to_have_text(["Base case", *alone, "Both out"])
        person.press(re.compile("^Next"))
    for number, (wrong, told, right) in enumerate(CHALLENGES, 1):
        for link in wrong:
            person.click_link(link)
        expect(person.verdict).to_contain_text(told)
        expect(page.locator(".solved")).to_have_count(0)
        person.press("Reset")
        person.press("Hint")
        expect(page.locator("#learn-side p.hint")).to_be_visible()
        for link in right:
            person.click_link(link)
        expect(person.verdict).to_contain_text("Solved.")
        if number < len(CHALLENGES):
            person.press(re.compile("^Next"))


def test_a_wrong_guess_and_a_wrong_click_are_not_accepted_and_each_step_has_an_address(visitor):
    person = visitor().open("/learn?lesson=braess")
    person.press("More than 0.6")
    person.click_link("1-2")
    expect(person.verdict).to_contain_text("You clicked link 1-2. Click the marked links")
    assert person.params("fail") == []
    person.click_link("7-8")
    person.open(person.page.url.removeprefix(person.site))
    person.click_link("2-5")
    expect(person.page.locator("#learn-side")).to_contain_text("Not what you predicted")


@pytest.mark.tour
def test_a_phone_gets_the_surprise_in_two_taps_and_finishes_a_lesson(visitor):
    person = visitor(phone=True).open("/learn")
    person.click_link("4-7")
    person.click_link("5-8")
    expect(person.verdict).to_contain_text("111% of its rating. Summing the two single outages predicts only 77%")
    person.press(re.compile("Sign inversion"))
    expect(person.verdict).to_be_in_viewport()
    finish_lesson(person, *LESSONS[4])
    assert person.page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_guide_prints_each_class_on_one_page(visitor):
    page = visitor().open("/learn?guide=1", wait_for=".guide").page
    expect(page.get_by_role("row", name="Save the grid")).to_contain_text("15-16")
    printed = page.pdf(format="Letter", margin={"top": "1.5cm", "bottom": "1.5cm"})
    assert len(re.findall(rb"/Type /Page\b", printed)) == 2


def spot(person, x, y):
    """A point of the sheet, in the viewport."""
    box = person.page.locator(".map-surface").bounding_box()
    view = person.page.evaluate("() => (({ x, y, fitX }) => ({ x, y, scale: fitX }))(cofail.maps.sheet.view)")
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return middle[0] + (x - view["x"]) * view["scale"], middle[1] - (y - view["y"]) * view["scale"]


def test_braess_built_by_hand_outlives_the_server(visitor, tmp_path):
    port = free_port()
    with served(tmp_path, port=port) as site:
        person = visitor(at=site).open("/build")
        page = person.page
        place = {str(k + 1): spot(person, 2 + 2 * (k % 3), 5 - 2 * (k // 3)) for k in range(9)}

        def click(*nodes):
            for node in nodes:
                with person.repaint():
                    person.press_at(*place[node])

        click(*place)
        for link in ("12", "23", "45", "56", "78", "14", "47", "25", "58", "36"):
            click(*link)
        expect(page.locator("#build-notes")).to_contain_text("2 pieces")
        click("9")
        person.press("Delete node")
        click("4")
        person.press("Source")
        expect(page.locator("#build-notes")).to_contain_text("it has no sink")
        click("3")
        with person.repaint():
            page.get_by_label("Injection").fill("-2")
            page.keyboard.press("Enter")
        expect(page.locator("#build-notes")).to_contain_text("each source runs at 200%")
        person.press("Undo")
        person.press("Sink")
        expect(page.locator("#build-verdict")).to_contain_text("The largest flow is on link 2-3, which carries 0.589.")
        page.get_by_role("link", name="Try outages").click()
        page.wait_for_selector("#map[data-scenes]")
        person.click_link("7-8")
        person.click_link("2-5")
        page.get_by_role("button", name="Share").click()
        expect(page.get_by_role("img", name="QR code")).to_be_visible()
        link = page.locator("#share-address").inner_text()
        page.close()
    shutil.rmtree(tmp_path / "data", ignore_errors=True)
    with served(tmp_path, port=port) as site:
        other = visitor(at=site).open(link.removeprefix(site))
        expect(other.verdict).to_contain_text("is 0.5. That is lower than 0.6 with only 7-8 out and 0.522")
        other.page.close()


def test_editing_a_bundled_grid(visitor):
    person = visitor().open("/build?grid=amplification")
    page, before = person.page, person.point("1-2", 0)
    person.click_link("6-9")
    with person.repaint():
        page.get_by_label("Rating").fill("0.25")
        page.keyboard.press("Enter")
    expect(page.locator("#build-verdict")).to_contain_text("6-9 carries 200%")
    with person.repaint():
        page.mouse.move(*before)
        page.mouse.down()
        page.mouse.move(before[0] - 60, before[1] + 40, steps=5)
        page.mouse.up()
    assert person.point("1-2", 0) == pytest.approx((before[0] - 60, before[1] + 40), abs=8)
    person.press("Undo")
    assert person.point("1-2", 0) == pytest.approx(before)
    person.press("Delete")
    person.click_link("8-9")
    expect(page.locator("#build-verdict")).to_contain_text("6-9 carries 400%")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save", exact=True).click()
    saved = cofail.load(download.value.path())
    assert (len(saved.link_ids), cofail.fail(saved, []).peak.base) == (11, pytest.approx(4))
    person.open("/build?grid=built:1.AAAA")
    expect(page.locator("#build-notice")).to_contain_text("damaged")
    person.open("/?grid=built:1.AAAA")
    expect(page.locator("#notice")).to_contain_text("damaged")


def test_a_cascade_steps_plays_goes_back_and_can_be_stopped(visitor):
    person = visitor().open("/?grid=case39&fail=4-14")
    page = person.page
    person.press("Cascade")
    expect(person.verdict).to_contain_text("Line 6-11 carries 107% of its rating, and will trip next.")
    page.get_by_role("button", name="Step").focus()
    with person.repaint():
        page.keyboard.press("Enter")
    expect(page.locator("#side")).to_contain_text("Round 1: line 6-11")
    expect(page.get_by_role("button", name="Step")).to_be_focused()
    person.press("Back")
    person.click_link("15-16")
    expect(person.verdict).to_have_text("Switching off line 15-16 stops the cascade, and no load is lost.")
    person.press("Restart")
    person.press("Play")
    expect(person.verdict).to_contain_text("The cascade ends after")


def test_presenter_mode_and_the_dark_theme_last(visitor):
    person = visitor().open()
    page = person.page
    size = (
        "() => [parseFloat(getComputedStyle(document.querySelector('.sentence')).fontSize), cofail.maps.map.view.size]"
    )
    before = page.evaluate(size)
    page.get_by_role("button", name="Presenter mode").click()
    page.get_by_role("button", name="Dark theme").click()
    person.open()
    assert all(now > 1.25 * then for now, then in zip(page.evaluate(size), before, strict=True))
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 19, 27)")
    expect(person.verdict).to_have_attribute("role", "status")
