"""The danger leads, and one quantity has one value wherever it is shown."""

import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail
from support import oracle

SINGULAR = {
    "links.csv": "from,to,x,rating\na,b,0.1,200\na,b,0.1,200\na,b,-0.1,200\n",
    "nodes.csv": "node,injection [MW]\na,100\nb,-100\n",
}


def flows(name, *failed):
    grid = cofail.load(name)
    return dict(
        zip(grid.link_ids, oracle.solve(grid, [grid.link_ids.index(link) for link in failed]).flow, strict=True)
    )


def test_one_outage_names_the_fullest_line_too(visitor):
    person = visitor().open("/?grid=case39&fail=6-7")
    expect(person.verdict).to_contain_text("rises from 37% to 84% of its rating")


@pytest.mark.tour
def test_a_row_of_the_screen_opens_with_its_own_line(visitor):
    person = visitor().open("/screen?grid=case39&show=new&ac=0")
    rows = person.page.locator("#findings .ag-row").filter(has_text="5-6 + 6-7").filter(has_not_text="4-14")
    _, link, exact = rows.first.locator(".ag-cell").all_inner_texts()[:3]
    rows.first.locator("a").click()
    expect(person.verdict).to_contain_text(f"With 5-6 and 6-7 both out, line {link} carries {exact} of its rating.")
    expect(person.verdict).to_contain_text("Line 4-14 carries 213%")


def test_the_headline_and_the_maps_give_the_same_peak(visitor):
    (case, *_) = cofail.find(cofail.load("case118"), "braess").cases
    person = visitor().open(f"/?grid=case118&fail={case.failed[0]}&fail={case.failed[1]}")
    peak = re.search(r"largest flow on a meshed branch is (\d+ MW)", person.verdict.inner_text())[1]
    expect(person.page.locator(".map-head em").last).to_contain_text(peak)
    expect(person.verdict).to_contain_text("A radial branch carries 450 MW, but does not count")
    expect(person.page.locator(".map-head", has_text="450 MW")).to_have_count(0)

    person.open("/?grid=case39&fail=21-22&fail=23-24&tool=relief")
    with person.repaint():
        person.page.locator("section", has_text="Switch off further").locator(".remedy").first.click()
    expect(person.page.locator(".remedy[aria-pressed=true] b")).to_have_text(re.compile(r"^\d+-\d+"))
    grid, opened = cofail.load("case39"), person.page.locator(".remedy[aria-pressed=true] b").inner_text().split(" + ")
    after = np.abs(list(flows("case39", "21-22", "23-24", *opened).values())) / grid.limits
    for shown in (
        person.verdict,
        person.page.locator(".map-head em").last,
        person.page.locator(".remedy[aria-pressed=true]"),
    ):
        expect(shown).to_contain_text(f"{after.max():.0%}")


@pytest.mark.parametrize(
    ("query", "xi"),
    [
        ("fail=45-46&fail=45-49", "2.44"),
        ("fail=45-46&fail=45-49&norm=1", "16.6"),
        ("fail=42-49&fail=42-49/2&fail=45-49", ""),
    ],
)
def test_pairs_and_explore_give_the_same_xi(visitor, query, xi):
    person = visitor().open(f"/pairs?grid=case118&{query}", wait_for="#pairs-side .pairs-ring")
    values = re.search(r"It has (Λ = [\d.]+) and (ξ. = [\d.]*\d)", person.page.locator("#pairs-side").inner_text())
    assert values[2].endswith(xi)
    person.go_to("Explore")
    for value in values.groups():
        expect(person.page.locator("#coupling")).to_contain_text(value)


def test_the_chart_counts_in_the_direction_of_the_sentence(visitor):
    base, first, both = (flows("inversion", *failed)["5-8"] for failed in ((), ("2-3",), ("2-3", "2-5")))
    assert base < 0  # the flow runs against the link's own direction
    person = visitor().open("/?grid=inversion&fail=2-3&fail=2-5")
    expect(person.verdict).to_contain_text(f"from {-base:.3g} one way to {both:.3g} the other way")
    expect(person.verdict).to_contain_text(f"raises that flow, by {base - first:.3g}")
    steps = person.page.locator(".waterfall li")
    expect(steps.nth(0)).to_contain_text(f"Base case{-base:.3g}")
    expect(steps.nth(1)).to_contain_text(f"2-3 out+{base - first:.3g}")
    expect(steps.last).to_contain_text(f"Exact−{both:.3g}")


def test_a_cascades_history_and_file_are_those_of_its_rounds(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&tool=cascade&round=3")
    page, grid, out, lost = person.page, cofail.load("case39"), ["5-6", "6-7"], [0]
    for _ in range(3):
        out += [link for k, (link, flow) in enumerate(flows("case39", *out).items()) if abs(flow) > grid.limits[k]]
        lost.append(oracle.solve(grid, [grid.link_ids.index(link) for link in out]).lost_load)
    for item, loss in zip(page.locator("#side .plain li").all(), np.diff(lost), strict=True):
        said = re.search(r"This round loses ([\d,]+) MW", item.inner_text())[1]
        assert int(said.replace(",", "")) == pytest.approx(loss, abs=0.501)
    rows = csv.DictReader(person.download("Download CSV").read_text().splitlines())
    assert {row["link"]: float(row["exact"]) for row in rows} == pytest.approx(flows("case39", *out), abs=1e-6)

    page.locator(".map-surface").last.scroll_into_view_if_needed()
    person.press_at(*person.point("15-16"))
    assert person.params("open") == []
    person.open("/?grid=case39&fail=5-6&fail=6-7&tool=cascade&round=3&open=3:15-16")
    expect(person.verdict).to_contain_text("The cascade ends after 3 rounds")


def test_generators_and_buses_fail_by_the_address(visitor):
    person = visitor().open("/?grid=case39&fail=gen:30")
    expect(person.verdict).to_contain_text("With generator 30 out")
    expect(person.page.locator("#effects")).not_to_contain_text("island")
    for tab in ("Relief", "Cascade", "Details"):
        person.press(tab)
        expect(person.page.locator("#notice")).to_be_empty()
    person.open("/?grid=case39&fail=gen:30&fail=bus:16")
    expect(person.verdict).to_contain_text("With generator 30 and bus 16 both out, the grid splits into 3 islands")
    person.press("Restore gen:30")
    assert person.params("fail") == ["bus:16"]


def test_where_one_outage_alone_has_no_solution_there_is_no_naive_answer(visitor):
    person = visitor().open("/")
    with person.repaint():
        person.choose(SINGULAR)
    page = person.open(f"/?grid={person.params('grid')[0]}&fail=@1&fail=@3").page
    expect(person.verdict).to_contain_text("There is no naive answer")
    expect(page.locator(".map-head").first).to_contain_text("no answer")
    page.locator("#links").scroll_into_view_if_needed()
    expect(page.locator("#links")).to_contain_text("no answer")
    assert not re.search(r"\bnan\b", page.locator("main").inner_text(), re.IGNORECASE)


def test_a_lattice_says_what_its_own_curves_show(visitor):
    person = visitor().open("/lattice?s=0.45&apart=6")
    page, verdict = person.page, person.page.locator("#lattice-verdict")
    expect(verdict).to_contain_text("6 rows apart")
    ends = page.evaluate(
        "() => { const { geometry: g, scene } = cofail.maps['lattice-map'];"
        "return scene.panels[0].failed.map((k) => (Number(g.nodes[g.start[k]]) - 1) / 30 | 0); }"
    )
    assert abs(ends[0] - ends[1]) == 6
    expect(page.locator("#lattice-fading-note")).to_contain_text("It does not follow 1/d²")
    expect(page.locator("#lattice-mutual-note")).to_contain_text("correlation")
    assert not re.search(r"\de[-+−]\d", page.locator("main").inner_text())

    person.open("/lattice?size=20&shape=torus&apart=20")
    expect(verdict).to_contain_text("10 rows apart")
    slider, legend = page.get_by_label("Distance d of the outages"), page.locator(".map-legend").inner_text()
    expect(slider).to_have_value("10")
    slider.press("Home")
    expect(verdict).to_contain_text("1 row apart")
    assert page.locator(".map-legend").inner_text() == legend


@pytest.mark.tour
def test_the_remainder_plot_gives_its_own_figures(visitor):
    person = visitor().open("/pairs?grid=case39&plot=remainder", wait_for="#pairs-figures b")
    rows = list(csv.DictReader(person.download("CSV of all pairs").read_text().splitlines()))
    ratio = [float(row["xi"]) / float(row["lambda"]) for row in rows if float(row["lambda"])]
    figures = person.page.locator("#pairs-figures")
    expect(figures).to_contain_text(f"Typical ξ/Λ {np.exp(np.log(ratio).mean()):.3g}")
    expect(figures).not_to_contain_text(f"{cofail.pairs(cofail.load('case39')).pearson:.4f}")


def test_the_screen_counts_lists_and_exports_worsened_overloads(visitor):
    person = visitor().open("/screen?grid=case30&ac=0")
    page = person.page
    expect(page.locator("#counts")).to_contain_text("Missing capacity")
    rows = [row for row in person.csv() if row["finding"] == "worsened_overload"]
    expect(person.chip("Worsened")).to_have_text(f"Worsened{len({row['members'] for row in rows})}")
    person.click(person.chip("Worsened"))
    expect(page.locator("#findings .ag-row")).to_have_count(len(rows))
    expect(page.locator("#findings .ag-row").first.locator(".ag-cell")).to_contain_text(
        ["4-12 + 12-13", "15-23", "130%"]
    )
    worst = max(rows, key=lambda row: float(row["loading"]))
    assert float(worst["loading"]) == pytest.approx(abs(flows("case30", "4-12", "12-13")["15-23"]) / 16, rel=1e-4)


def test_the_report_names_its_list_and_says_where_it_cuts_a_table(visitor):
    person = visitor().open("/screen?grid=case30&ac=0")
    n = sum(row["finding"] == "lost_load" for row in person.csv())
    assert f"This table shows the first 10 of {n} contingencies" in person.download("Report").read_text(
        encoding="utf-8"
    )
    person.drop({"winter.csv": "name,link\nnorth,10-22,21-22\n"})
    expect(person.page.locator("#scorecard tbody th")).to_have_text(["Base case", "The listof 1"])
    assert "winter.csv" in person.download("Report").read_text(encoding="utf-8")
