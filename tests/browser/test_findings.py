"""The headline, the scorecard, the table, the map and the CSV of Screen show the same findings."""

import codecs
import re

import pytest
from playwright.sync_api import expect

from cofail.model.grid import OVERLOADED
from support.files import shared

OVERLOADS = ("new_overload", "worsened_overload")


def n_contingencies(rows):
    return len({row["members"] for row in rows})


def worst(rows):
    return max(rows, key=lambda row: float(row["loading"]))


def percent(row, key="loading"):
    return f"{float(row[key]):.0%}"


def first_row(person):
    return person.page.locator("#findings .ag-row[row-index='0'] .ag-cell")


def expect_length(person, n):
    expect(person.page.locator(".table-pages > span")).to_have_text(f"1 to {min(n, 15)} of {n:,}")


def expect_overloads(person, rows):
    """The table holds these rows with the worst on top, and the map marks that row's link."""
    top = worst(rows)
    expect_length(person, len(rows))
    expect(first_row(person)).to_contain_text([top["members"], top["link"], percent(top)])
    assert person.worst_on_map() == (top["link"], percent(top))


@pytest.mark.parametrize("phone", [False, True], ids=["desktop", "phone"])
def test_a_cell_of_the_scorecard_filters_the_table_and_the_map_and_back_undoes_that(visitor, phone):
    person = visitor(phone=phone).open("/screen?grid=case39&ac=0")
    page, written = person.page, person.csv()
    assert person.download("CSV").read_bytes().startswith(codecs.BOM_UTF8)
    overloads = [row for row in written if row["finding"] in OVERLOADS]
    singles, pairs = ([row for row in overloads if bool(row["second"]) == is_pair] for is_pair in (False, True))
    top = worst(overloads)
    expect(page.locator("#screen-verdict")).to_have_text(
        f"With {top['first']} and {top['second']} both out, line {top['link']} carries {percent(top)} of its rating. "
        f"Summing the two single outages predicts only {percent(top, 'naive_loading')}."
    )
    expect_length(person, len(written))

    for outages, rows in (("N-1", singles), ("N-2", pairs)):
        cell = person.score("Overloads", outages)
        expect(cell).to_have_text(str(n_contingencies(rows)))
        person.click(cell)
        expect(page.locator("#scorecard [aria-pressed=true]")).to_have_text(str(n_contingencies(rows)))
        expect_overloads(person, rows)

    with person.repaint():
        page.go_back()
    expect_overloads(person, singles)
    lost = [row for row in written if row["finding"] == "lost_load" and row["second"]]
    person.click(person.score("Lost load", "N-2"))
    expect(person.score("Lost load", "N-2")).to_have_text(str(len(lost)))
    expect_length(person, len(lost))
    expect(page.locator(".map-head", has_text="Effect")).to_have_count(0)
    person.click(person.score("Lost load", "N-2"))
    expect_length(person, len(written))
    assert person.params("show") == []


def test_hidden_and_missed_by_dc_are_filters_that_outlast_a_change_of_model(visitor):
    person = visitor().open("/screen?grid=case39&ac=0")
    expect(person.chip("Missed by DC")).to_have_count(0)
    hidden = [row for row in person.csv() if row["finding"] == "new_overload" and row["hidden"] == "1"]
    person.click(person.chip("Hidden"))
    expect(person.chip("Hidden")).to_have_text(f"Hidden{n_contingencies(hidden)}")
    expect_overloads(person, hidden)

    person.press("DC only")
    expect(person.page.get_by_role("link", name="CSV")).to_be_visible(timeout=60_000)
    expect(person.chip("Missed by DC")).to_be_visible()
    expect(person.chip("Hidden")).to_have_attribute("aria-pressed", "true")
    expect_overloads(person, hidden)
    new_in_ac = (row for row in person.csv() if (row["model"], row["finding"]) == ("ac", "new_overload"))
    missed = [row for row in new_in_ac if float(row["dc_loading"]) <= OVERLOADED]
    person.click(person.chip("Missed by DC"))
    expect(person.chip("Missed by DC")).to_have_text(f"Missed by DC{n_contingencies(missed)}")
    expect_overloads(person, missed)
    first_row(person).nth(2).click()
    expect(person.verdict).to_contain_text(f"{worst(missed)['link']} carries {percent(worst(missed))}")
    assert person.params("ac") == ["1"]


def test_sorting_and_filtering_reach_every_finding(visitor):
    person = visitor().open("/screen?grid=case39&with_generators=1&show=overloads&after=pairs&ac=0")
    page = person.page
    rows = [row for row in person.csv() if row["finding"] in OVERLOADS and row["second"]]
    rows.sort(key=lambda row: float(row["loading"]))
    assert len(rows) > 515
    expect_length(person, len(rows))
    heading, least = page.locator("#findings").get_by_role("columnheader", name="Value"), rows[0]
    for direction in ("descending", "ascending"):
        heading.click()
        expect(heading).to_have_attribute("aria-sort", direction)
    expect(first_row(person)).to_contain_text([least["members"], least["link"]])
    page.get_by_role("button", name="Last page").click()
    expect(page.locator("#findings .ag-row").last).to_contain_text(percent(rows[-1]))

    names = {least["first"], least["second"], least["link"]}
    n = sum(names <= {row["first"], row["second"], row["link"]} for row in rows)
    page.get_by_label("Filter the rows").press_sequentially(" ".join(sorted(names)))
    expect(page.locator(".table-filter")).to_contain_text(f"{n} of {len(rows):,} rows match")
    first_row(person).nth(2).click()
    page.wait_for_selector('[data-page="Explore"]')
    assert person.params("fail") == [least["first"], least["second"]]

    page.go_back()
    expect_length(person, n)
    page.get_by_label("Filter the rows").clear()
    expect_length(person, len(rows))
    expect(first_row(person)).to_contain_text([least["members"], least["link"]])


def test_the_page_names_its_limit_where_it_is_reached(visitor):
    person = visitor().open("/screen?grid=lattice:16x16&margin=0", wait_for="#scorecard")
    page, findings = person.page, person.page.locator("#screen-findings")
    expect(page.get_by_role("link", name="CSV")).to_be_visible(timeout=60_000)
    person.click(person.score("Overloads", "N-2"))
    expect(person.score("Overloads", "N-2")).to_have_text("72,206")
    expect(findings).to_contain_text("This page keeps at most 50,000 findings")
    expect(findings).to_contain_text("the worst 50,000 of these 209,236 findings")
    expect_length(person, 50_000)
    with page.expect_download() as event:
        page.get_by_role("link", name="CSV").click()
    assert event.value.suggested_filename == "cofail-worst-findings.csv"
    person.click(person.score("Lost demand", "N-2"))
    expect_length(person, 4)
    expect(findings).not_to_contain_text("keeps at most")


def test_a_misspelt_entry_is_named_and_is_no_all_clear_in_ac(visitor):
    text = shared("inputs/practice/rts-wrong-bus.con").read_text()
    person = visitor().open("/screen?grid=case_RTS_GMLC&ac=1&order=list")
    page, verdict = person.page, person.page.locator("#screen-verdict")
    person.drop({"winter.con": text})
    expect(page.get_by_role("link", name="CSV")).to_be_visible(timeout=60_000)
    expect(verdict).to_contain_text(
        "This screen cannot say whether the grid is secure. The screen has not checked the entry “CARUSO BOTH”"
    )
    person.click(person.score("Not checked", "The list"))
    expect(first_row(person)).to_contain_text(["CARUSO BOTH", "has no branch '310-321/1'", "not checked"])
    assert [row["name"] for row in person.csv() if row["finding"] == "unsolved"] == ["CARUSO BOTH"]
    assert "has not checked the entry “CARUSO BOTH”" in person.download("Report").read_text(encoding="utf-8")

    person.drop({"winter.con": text.replace("321", "312")})
    expect(verdict).to_contain_text(re.compile(r"\(“CARUSO BOTH”\), .* no AC solution was found"), timeout=60_000)
    expect(person.score("Not checked", "The list")).to_have_count(0)
    expect(first_row(person)).to_contain_text(["CARUSO BOTH", "158%", "new overload, in DC"])
    person.click(person.score("No solution", "The list"))
    expect(first_row(person)).to_contain_text(["CARUSO BOTH", "no AC solution"])
