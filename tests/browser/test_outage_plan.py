"""An outage planner on the Screen page."""

from playwright.sync_api import expect

from support.markup import Parsed

EXAMPLE = "/screen?grid=case_RTS_GMLC&study=outages&plan=example"


def test_a_bar_is_dragged_into_its_window_and_the_plan_is_saved_as_it_stands(visitor):
    person = visitor().open("/screen?study=outages")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    page.get_by_role("button", name="Try the example").click()
    expect(verdict).to_contain_text("81 snapshots insecure")
    expect(page.locator(".gantt-conflict")).to_have_count(2)
    expect(page.locator(".gantt-window").first).to_be_visible()
    assert not person.accessibility_faults()
    box = page.locator(".gantt-bar").first.bounding_box()
    x, y = box["x"] + 5, box["y"] + 5
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 0.7 * box["width"], y, steps=4)
    expect(page.locator("#gantt-hint")).to_have_attribute("data-now", "7 days earlier, the request fits.")
    page.mouse.up()
    expect(verdict).to_contain_text("13 snapshots insecure in DC: Line 312-323 is insecure alone")
    expect(page.locator(".gantt-conflict")).to_have_count(0)
    page.locator(".gantt-bar").nth(3).focus()
    for _ in range(8):
        page.keyboard.press("ArrowRight")
    expect(verdict).to_contain_text("No insecure snapshot was found in DC")
    rows = person.csv()
    assert [rows[0]["start"], rows[3]["end"], rows[3]["work"]] == ["2020-03-30", "2020-05-05", "Paint the towers"]
    assert "No insecure snapshot was found" in Parsed(person.download("Report").read_text()).text
    saved = person.download("Save", role="button")
    page.go_back()
    expect(verdict).to_contain_text("snapshots insecure")
    other = visitor().open("/screen")
    other.choose({"plan.cofail.json": saved.read_text()})
    expect(other.page.locator("#screen-verdict")).to_contain_text(
        "No insecure snapshot was found in DC, with 5 requests"
    )


def test_a_conflict_opens_on_the_map_and_work_is_planned_from_there(visitor):
    person = visitor().open(EXAMPLE, wait_for=".gantt-window")
    page = person.page
    page.locator(".gantt-conflict > span").first.click()
    expect(person.verdict).to_contain_text("312-323")
    expect(person.verdict).to_contain_text("136%")
    expect(person.verdict).to_contain_text("79%")
    page.get_by_role("link", name="Plan work here").click()
    expect(page.locator(".gantt-bar")).to_have_count(6)
    expect(page.locator(".gantt-bar").last).to_have_attribute("title", "312-323: 2020-04-13 to 2020-04-13")
    page.get_by_role("button", name="Leave out 312-323").click()
    expect(page.locator(".gantt-bar")).to_have_count(5)
    page.get_by_role("button", name="Find a schedule").click()
    page.get_by_role("button", name="Use this schedule").click()
    expect(page.locator("#screen-verdict")).to_contain_text("No insecure snapshot was found in DC")


def test_on_a_phone_a_dropped_plan_is_read_and_a_request_is_added_and_dragged(visitor):
    person = visitor(phone=True).open("/screen?grid=case_RTS_GMLC")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    person.drop({"plan.csv": "name,element,start,end\n<b>A</b>,303-324,2020-04-06,2020-04-15\n"})
    expect(page.locator(".gantt-name")).to_contain_text(["<b>A</b>"])
    page.get_by_text("Add a request").tap()
    for label, text in (("Element", "311-314"), ("Start", "2020-04-13"), ("End", "2020-04-12")):
        page.locator("#new-request").get_by_label(label).fill(text)
    page.get_by_role("button", name="Add", exact=True).tap()
    expect(page.locator("#screen-request-problem")).to_contain_text("not after its start")
    page.locator("#new-request").get_by_label("End").fill("2020-04-19")
    page.get_by_role("button", name="Add", exact=True).tap()
    expect(verdict).to_contain_text("43 snapshots insecure")
    expect(page.locator(".gantt-window").first).to_be_visible()
    (bar := page.locator(".gantt-bar").last).scroll_into_view_if_needed()
    box, touch = bar.bounding_box(), person.context.new_cdp_session(page)
    for kind, share in (("touchStart", 0.2), ("touchMove", 0.7), ("touchMove", 1.2), ("touchEnd", None)):
        points = [{"x": box["x"] + share * box["width"], "y": box["y"] + 8}] if share else []
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect(verdict).to_contain_text("No insecure snapshot")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_only_a_visitors_own_plan_can_be_deleted(visitor):
    person = visitor().open(EXAMPLE, wait_for=".gantt-window")
    delete = person.page.get_by_role("button", name="Delete the plan")
    expect(delete).to_be_hidden()
    person.choose({"plan.csv": "name,element,start,end\nA,303-324,2020-04-06,2020-04-07\n"})
    expect(person.page.locator(".gantt-bar")).to_have_count(1)
    delete.click()
    expect(person.page.locator(".gantt-bar")).to_have_count(0)
