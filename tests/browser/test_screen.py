import re

import pytest
from playwright.sync_api import expect

from support.findings import newly_overloading

_FITS = """() => [...document.querySelectorAll("#findings :is(.ag-cell, .ag-header-cell-text)")].every((cell) =>
    cell.scrollWidth <= cell.clientWidth
    && cell.getBoundingClientRect().right <= document.getElementById("findings").getBoundingClientRect().right)"""


def test_from_the_findings_to_relief(visitor):
    person = visitor().open("/screen?grid=case30&ac=0")
    page, rows = person.page, person.page.locator("#findings .ag-row")
    expect(page.locator("#screen-verdict")).to_contain_text("With 10-22 and 21-22 both out, line 15-23 carries 150%")
    person.press("New overloads only")
    expect(person.score("Overloads", "N-2")).to_have_text("6")
    expect(person.score("Not checked", "N-2")).to_have_text(str(820 - 677))
    expect(page.locator("#scorecard tbody tr").last.locator("td").nth(3)).to_have_text("not checked")  # lost load
    person.press("New overloads only")
    assert not person.accessibility_faults()
    person.click(person.chip("Worsened"))
    expect(rows.first).to_contain_text("worsened overload")
    person.click(person.score("Lost load", "N-2"))
    expect(rows.first).to_contain_text(re.compile(r"\d MW.*lost load"))
    person.click(person.chip("New"))
    person.click_link("21-22")
    expect(rows.filter(has_not_text="21-22")).to_have_count(0)
    expect(rows.first).to_contain_text("21-22")

    assert len(newly_overloading(person.csv())) == 6
    rows.first.locator(".ag-cell").nth(2).click()
    expect(person.verdict).to_contain_text("line 15-23 carries 150%")
    assert person.params("fail") == ["10-22", "21-22"]
    person.press("Relief")
    expect(person.verdict).to_contain_text("was overloaded in the base case already.")
    person.press(re.compile("^23-24"))
    expect(person.verdict).to_contain_text("Switching off line 23-24 lowers the highest loading from 150% to 135%")
    person.press(re.compile("^Generators alone"))
    expect(page.locator(".map-head").last).to_contain_text(re.compile(r"highest loading \d+% in AC"))
    assert not person.accessibility_faults()


def test_the_findings_sort_and_keep_their_page_in_the_address(visitor):
    person = visitor().open("/screen?grid=case39&show=new&page=2&slack=reference&ac=0")
    page = person.page
    grid, first = page.locator("[data-table=findings]"), page.locator("#findings .ag-row").first.locator(".ag-cell")
    expect(grid).to_contain_text("16 to 30 of 150")
    grid.get_by_role("button", name="First page").click()
    expect(first).to_contain_text(["5-6 + 6-7", "4-14", "213%", "87%", "83%", "hidden"])
    assert person.params("page") == []

    new = [row for row in person.csv() if row["finding"] == "new_overload" and row["second"]]
    highest = max(new, key=lambda row: float(row["naive_loading"]))
    grid.get_by_role("columnheader", name="Naive").click()
    expect(first.nth(3)).to_have_text(f"{float(highest['naive_loading']):.0%}")
    grid.get_by_role("button", name="Next page").click()
    expect(page).to_have_url(re.compile("page=2"))

    # Each choice starts on its first page, unsorted, with no text cut off.
    for choice in (person.chip("Hidden"), person.score("Lost load", "N-2"), person.chip("All findings")):
        person.click(choice)
        expect(grid).to_contain_text("1 to 15 of")
        expect(grid.locator("[aria-sort=descending]")).to_have_count(0)
        page.wait_for_function(_FITS)
    first.nth(2).focus()
    page.keyboard.press("Enter")
    expect(person.verdict).to_contain_text("line 4-14 carries 213%")


def test_settings_change_the_study_and_reach_explore(visitor):
    person = visitor(color_scheme="dark").open("/screen?grid=case118&ac=0")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    expect(verdict).to_contain_text("has not checked any loading (no branch has a rating)")
    person.press("20%")
    expect(page.locator("#screen-settings")).to_contain_text("rated 20% above their highest N-1 flow")
    person.press("Settings")
    page.get_by_label("Out for maintenance").fill("1-999")
    page.keyboard.press("Enter")
    expect(page.locator("#screen-notice")).to_contain_text("has no branch '1-999'")
    page.get_by_label("Out for maintenance").fill("30-38")
    page.keyboard.press("Enter")
    expect(page.locator("#screen-settings")).to_contain_text("30-38 out for maintenance")
    assert not person.accessibility_faults()
    _, _, exact = page.locator("#findings .ag-row").first.locator(".ag-cell").all_inner_texts()[:3]
    page.locator("#findings a").first.click()
    expect(page.locator(".map-head").last).to_contain_text(f"highest loading {exact}")
    assert page.evaluate("cofail.linkPoint('30-38', 0.5)") is None


def test_a_large_screen_shows_progress_and_can_be_cancelled(visitor):
    person = visitor().open("/screen?grid=case9241pegase&ac=0")
    page = person.page
    page.get_by_role("button", name="Run the screen").click()
    expect(page.locator(".job")).to_contain_text(re.compile(r"… \d+%"))
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".job")).to_contain_text("Cancelled")
    expect(page.get_by_role("button", name="Start again")).to_be_visible()

    page.locator("#grid-menu").select_option("case1354pegase")
    expect(page.get_by_role("button", name="Run the screen")).to_be_visible()
    person.open("/screen?grid=case1354pegase&slack=reference&ac=0")
    page.get_by_role("button", name="Run the screen").click()
    expect(person.score("Overloads", "N-2")).to_have_text("6,577")
    written = person.csv()
    assert [len(newly_overloading(written, splitting=splits)) for splits in (False, True)] == [3090, 2258]
    report = person.download("Report")
    person.click(person.chip("New"))
    page.locator("#findings .ag-row", has_text="6306-4826").first.get_by_role("link").click()
    page.get_by_role("button", name="Relief").click()
    expect(page.locator("#side")).to_contain_text("6306-4826 has become radial", timeout=180_000)

    person.context.set_offline(True)
    page.goto(report.rename(report.with_suffix(".html")).as_uri())
    expect(page.locator("h1")).to_have_text("Outage study of case1354pegase")
    assert not person.accessibility_faults()
    assert page.pdf().count(b"/Type /Page\n") < 12
    scrolling = "tables => tables.filter(table => table.scrollWidth > table.clientWidth).length"
    assert not page.locator(".wide").evaluate_all(scrolling)
    page.set_viewport_size({"width": 390, "height": 844})
    assert page.locator(".wide").evaluate_all(scrolling)
    assert not person.accessibility_faults()


@pytest.mark.parametrize("query", ["grid=case39", "grid=case_RTS_GMLC&snapshot=5727"])
def test_a_phone_shows_what_each_finding_is(visitor, query):
    page = visitor(phone=True).open(f"/screen?{query}&ac=0").page
    page.wait_for_function(_FITS)
    expect(page.locator("#findings .ag-row").first.locator(".ag-cell").last).to_have_text("hidden overload")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_list_on_a_phone(visitor):
    person = visitor(phone=True).open("/screen?grid=case39&order=list&ac=0")
    page = person.page

    def choose(data):
        page.locator("#screen-upload input").set_input_files(
            {"name": "mine.csv", "mimeType": "text/csv", "buffer": data}
        )

    choose(b"name,colour\n")
    expect(page.locator("#screen-list-problem")).to_contain_text("the column 'colour' is not known")
    choose(b"name,link\n<b>plant</b>,gen:37,5-6,6-7\nwrong,5-99\n")
    expect(page.locator("#screen-verdict")).to_contain_text(re.compile("has not checked .*“wrong”"))
    expect(person.score("Not checked", "The list")).to_have_text("1")
    expect(page.locator("#findings .ag-row", has_text="wrong")).to_contain_text("case39 has no branch '5-99'")
    expect(page.locator("#findings")).to_contain_text("<b>plant</b>")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.wait_for_function(_FITS)
    address = page.url
    page.locator("#findings a").first.tap()
    expect(person.verdict).to_contain_text("With generator 37, line 5-6 and line 6-7 all out")

    page.goto(address)
    page.get_by_role("button", name="Delete the list").tap()
    expect(page.locator("#screen-verdict")).to_contain_text("Open a list")
    page.goto(address)
    expect(page.locator("#screen-notice")).to_contain_text("expired or was deleted")
