"""The wider studies of the Screen page, and the journeys that lead on from them."""

import math
import re

import pytest
from playwright.sync_api import expect

from support.findings import newly_overloading
from support.markup import Parsed
from support.serving import served


def test_the_ac_study_follows_the_dc_screen_and_all_its_forms_agree(visitor):
    person = visitor().open("/screen?grid=case39&slack=reference")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    lead = "With 5-6 and 6-7 both out, line 13-14 carries 227% of its rating in AC. The DC model gives 211%."
    expect(page.locator("#scorecard tbody tr").last.locator("th, td")).to_have_text(
        ["N-2of 1,035", "249DC 243", "79", "6", "56DC 57", "0"], timeout=60_000
    )
    expect(verdict).to_have_text(lead)
    expect(page.locator("#findings .ag-row").first.locator(".ag-cell")).to_contain_text(
        ["5-6 + 6-7", "13-14", "227%", "211%"]
    )
    assert person.worst_on_map() == ("13-14", "227%")
    person.press("Overloads, N-2: DC 243")
    assert person.worst_on_map() == ("4-14", "213%")
    written = person.csv()
    assert (written[0]["link"], round(float(written[0]["loading"]), 2)) == ("13-14", 2.27)
    assert lead in Parsed(person.download("Report").read_text()).text
    assert not person.accessibility_faults()
    person.click(person.score("No solution", "N-2"))
    expect(page.locator("#findings .ag-row")).to_have_count(sum(row["finding"] == "not_converged" for row in written))
    page.locator("#findings .ag-row").first.click()
    expect(person.verdict).to_contain_text("no AC solution was found.")


@pytest.fixture
def roomy_site(tmp_path):
    """The default limits on a job refuse the AC study of case_ACTIVSg2000."""
    with served(tmp_path, COFAIL_JOB_MB="600", COFAIL_JOB_SECONDS="1200") as address:
        yield address


def test_ac_findings_arrive_as_they_come_and_cancel_leaves_the_dc_result(roomy_site, visitor):
    person = visitor(at=roomy_site).open("/screen?grid=case_ACTIVSg2000&ac=0")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    page.get_by_role("button", name="Run the screen").click()
    expect(page.get_by_role("link", name="CSV")).to_be_visible(timeout=120_000)
    expect(verdict).to_contain_text("of its rating")
    in_dc = page.locator("#scorecard").inner_text()
    person.press("DC only")
    offer = page.get_by_role("button", name="Check the rest in AC")
    expect(page.get_by_role("link", name="CSV")).to_be_visible(timeout=120_000)
    expect(verdict).to_contain_text(f"{math.comb(3206, 2):,} pairs in AC, which would take about", timeout=120_000)
    person.click(offer)
    expect(verdict).to_contain_text("The screen has not checked the voltages and the AC flows.")
    page.get_by_role("button", name=re.compile(r"Run the screen \(about")).click()
    expect(page.locator("#screen-details")).to_contain_text("The AC study is not finished", timeout=180_000)
    expect(person.score("Not checked", "N-2")).not_to_have_text(f"{math.comb(3206, 2):,}", timeout=180_000)
    expect(verdict).to_contain_text("The screen has not checked")
    page.get_by_role("button", name="Cancel").click()
    expect(verdict).to_contain_text("The screen has not checked the voltages and the AC flows.")
    expect(page.locator("#scorecard")).to_have_text(in_dc, use_inner_text=True)


def test_generators_and_triples(visitor):
    person = visitor().open("/screen?grid=case39&show=new&ac=0")
    verdict = person.page.locator("#screen-verdict")
    person.press("With generators")
    expect(verdict).to_contain_text("With line 1-2 and generator 39 both out")
    expect(person.page.locator("#scorecard tbody th")).to_contain_text(["Base case", "of 56", "of 1,540"])
    assert sum(row["second"].startswith("gen:") for row in person.csv() if row["finding"] == "new_overload") >= 35 + 32
    person.page.get_by_role("button", name="Triples (N-3)").click()
    expect(person.page.locator("#screen-notice")).to_contain_text("All triples cannot be screened with generators")
    person.press("With generators")
    start = person.page.get_by_role("button", name="Run the screen")
    expect(start.or_(person.score("Overloads", "N-3"))).to_be_visible()
    if start.count():
        start.click()
    expect(person.score("Overloads", "N-3")).to_have_text("187")
    expect(person.score("Not checked", "N-3")).to_have_text(f"{15_180 - 5_406:,}")
    person.page.locator("#findings .ag-row").first.click()
    person.page.wait_for_selector('[data-page="Explore"]')
    assert len(person.params("fail")) == 3


@pytest.mark.parametrize("phone", [False, True], ids=["desktop", "phone"])
def test_from_the_calendar_to_an_hour_and_to_a_pair(visitor, phone):
    person = visitor(phone=phone).open("/screen?grid=case_RTS_GMLC&snapshots=5712:5736")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    person.press("Over time")
    expect(verdict).to_contain_text("Snapshot 5726 (2020-08-26 14:00): With", timeout=60_000)
    assert f"{len(person.csv())} different pairs" in verdict.text_content()
    assert verdict.locator("b").first.inner_text() in Parsed(person.download("Report").read_text()).text
    cells = page.locator(".calendar .nsewdrag")
    cells.scroll_into_view_if_needed()
    assert not person.accessibility_faults()
    box = cells.bounding_box()
    with person.repaint():
        person.press_at(box["x"] + box["width"] * 15.5 / 24, box["y"] + box["height"] / 2)
    expect(page.locator("#screen-settings")).to_contain_text("snapshot 5727 (2020-08-26 15:00)")
    expect(page.get_by_role("button", name="Overloads, N-2: DC 171")).to_be_visible(timeout=60_000)
    assert len(newly_overloading([row for row in person.csv() if row["model"] == "dc"])) == 144
    page.go_back()
    row = page.locator("#findings .ag-row").filter(has_text="161%").first
    row.get_by_role("link").click()
    expect(person.verdict).to_contain_text("carries 161% of its rating")
    assert person.params("snapshot") == ["5726"]


def test_a_profile_gives_any_grid_its_hours(visitor):
    person = visitor().open("/screen?grid=case39&fail=5-6&rating_factor=1.0&ac=0")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    person.press("Over time")
    expect(verdict).to_contain_text("case39 has only one snapshot.")

    def choose(text):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Open a profile…").click()
        chooser.value.set_files([{"name": "day.csv", "mimeType": "text/csv", "buffer": text.encode()}])

    choose("time,north\n2026-01-01 00:00,5\n")
    expect(page.locator("#screen-profile-problem")).to_contain_text("the column 'north' is not an area of case39")
    choose("time,factor\n2026-01-01 00:00,0.3\n2026-01-01 01:00,1\n2026-01-01 02:00,0.3\n2026-01-01 05:00,0.3\n")
    expect(verdict).to_contain_text(
        "Snapshot 1 (2026-01-01 01:00): With 5-6 and 6-7 both out, line 4-14 carries 213%", timeout=60_000
    )
    expect(page.locator("#screen-details")).to_contain_text("gap")
    assert person.params("fail") == ["5-6"]


def test_from_the_best_second_circuit_to_what_it_changes(visitor):
    person = visitor().open("/screen?grid=case39&ac=0")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    person.press("Reinforce")
    expect(verdict).to_contain_text("line 5-6 cuts the excess from 5,765 MW to 3,894 MW", timeout=60_000)
    assert round(float(person.csv()[0]["pair"])) == 3894
    assert "5-6 cuts the excess from 5,765 MW to 3,894 MW" in Parsed(person.download("Report").read_text()).text
    page.locator("#findings .ag-row").first.click()
    expect(verdict).to_contain_text("falls from 5,765 MW to 3,894 MW")
    gone = [row for row in person.csv() if row["change"] == "gone"]
    expect(verdict).to_contain_text(f"{len(gone)} are gone")
    report = Parsed(person.download("Report").read_text()).text
    assert "falls from 5,765 MW to 3,894 MW" in report
    assert f"{len(gone)} are gone" in report
    assert "a second circuit beside 5-6" in report
    assert not person.accessibility_faults()
    person.press("Contingencies")
    assert "a second circuit beside 5-6" in Parsed(person.download("Report").read_text()).text
    person.press(re.compile("A second circuit beside 5-6"))
    expect(verdict).to_contain_text("line 4-14 carries 213%")
    assert len(newly_overloading(person.csv())) == 43


def test_pipes_have_no_controls_of_a_power_grid(visitor):
    page = visitor().open("/screen?grid=pipes&ac=1&settings=1").page
    expect(page.locator("#screen-notice")).to_contain_text("not a power grid")
    for name in ("Check in AC", "DC only", "With generators", "Over time"):
        expect(page.get_by_role("button", name=name)).to_have_count(0)
    expect(page.get_by_text("Reactive limits")).to_be_hidden()
