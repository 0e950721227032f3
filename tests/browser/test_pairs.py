import re

import pytest
from playwright.sync_api import expect

import cofail
from support.command import run_json

DRAWN = "#pairs-chart .heatmaplayer image"

_FULLEST_CELL = """() => {
  const plot = document.querySelector("#pairs-chart .js-plotly-plot");
  const { x, y, text } = plot.data[0], { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
  const most = Math.max(...text.flat());
  const row = text.findIndex((r) => r.includes(most)), column = text[row].indexOf(most);
  const middle = (axis, edges, k) => axis._offset + (axis.d2p(edges[k]) + axis.d2p(edges[k + 1])) / 2;
  return { x: box.left + middle(xaxis, x, column), y: box.top + middle(yaxis, y, row), count: most,
           lambda: [x[column], x[column + 1]], xi: [y[row], y[row + 1]] };
}"""
_MARK = "document.querySelector('#pairs-chart .js-plotly-plot').data.at(-1)"


@pytest.mark.parametrize("phone", [False, True])
def test_from_a_cell_to_its_pair_on_the_map_and_back(visitor, phone):
    person = visitor(phone=phone).open("/pairs?grid=case39", wait_for=DRAWN)
    page = person.page
    cell = page.evaluate(_FULLEST_CELL)
    person.press_at(cell["x"], cell["y"])
    expect(page.locator("#pairs-side")).to_contain_text(f"{cell['count']} pairs in this cell")
    assert not person.accessibility_faults()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.locator("#pairs-list a").first.click()
    page.wait_for_selector("[data-scenes]")
    pair = cofail.fail(cofail.load("case39"), person.params("fail")).pair
    assert cell["xi"][0] <= pair.xi <= cell["xi"][1]
    assert cell["lambda"][0] <= pair.lambda_ <= cell["lambda"][1]

    page.get_by_role("link", name="Pairs").click()
    page.wait_for_selector(DRAWN)
    mark = page.evaluate(_MARK)
    assert [*mark["x"], *mark["y"]] == pytest.approx([pair.lambda_, pair.xi])


def test_the_controls_and_a_job(visitor):
    person = visitor(color_scheme="dark").open("/pairs?grid=case118", wait_for=DRAWN)
    page, figures = person.page, person.page.locator("#pairs-figures")
    expect(page.locator("#pairs-notes")).to_contain_text("Left out: 1,642 of 15,931 pairs")
    page.get_by_role("button", name="∞").click()
    expect(figures).to_contain_text("0.9700")
    page.get_by_role("button", name="2", exact=True).click()
    page.get_by_role("combobox", name="Plot").select_option("rerouting")
    expect(figures).to_contain_text("−0.7045")
    page.get_by_role("combobox", name="Plot").select_option("remainder")
    page.get_by_label("ξ sums over").select_option("all")
    expect(page.locator("#pairs-caption")).to_contain_text("is a theorem")
    page.get_by_label("Parallel links").select_option("keep")
    expect(page.locator("#pairs-notes")).to_contain_text("of 17,205 pairs")
    buttons = page.locator("#pairs-chart .modebar-btn").evaluate_all("all => all.map((b) => b.dataset.title)")
    assert buttons
    assert not [title for title in buttons if re.search("share|cloud|studio", title, re.IGNORECASE)]
    assert not person.accessibility_faults()


def test_long_work_shows_progress_and_can_be_cancelled(visitor):
    page = visitor().open("/pairs?grid=case9241pegase&norm=10", wait_for="#pairs-job progress").page
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Start again")).to_be_visible()


def test_a_single_loop_gets_a_sentence(visitor):
    page = visitor().open("/pairs?grid=lattice:2x2&cell=x.1.1&norm=7", wait_for="#pairs-verdict p").page
    expect(page.locator("#pairs-verdict")).to_contain_text("single loop")
    expect(page.locator("#pairs-notice")).to_contain_text("norm is '7'")


@pytest.mark.parametrize(
    ("effect", "name", "detail"),
    [("braess", "Braess's paradox", "with none failed"), ("inversion", "Sign inversion", "criterion")],
)
def test_show_me_one(visitor, effect, name, detail):
    person = visitor().open("/?grid=case118&tool=examples")
    person.page.locator(".examples").get_by_role("button", name=name).click()
    expect(person.page.locator("#examples .example").first).to_contain_text(detail)
    cases = cofail.find(cofail.load("case118"), effect).cases
    for case, button in zip(cases, ("Show me one", "Show me another"), strict=False):
        person.press(button)
        assert person.params("fail") == list(case.failed)
        expect(person.page.locator("#effects")).to_contain_text(name)
    person.page.wait_for_selector(".ag-row")
    assert not person.accessibility_faults()


def test_the_lattice(visitor):
    person = visitor().open("/lattice?size=20&shape=torus")
    page, verdict = person.page, person.page.locator("#lattice-verdict")

    def error():
        return float(verdict.inner_text().rstrip(".").split()[-1])

    expect(page.locator("#lattice-mutual-note")).to_contain_text("L[o,k] = L[k,o] for every pair")
    expect(page.locator(".lattice-fields .heatmaplayer image")).to_have_count(3)
    near = error()
    person.click_link("3-4")
    expect(verdict).to_contain_text("3 failures")
    page.get_by_label("Move the two failures apart").press("End")
    expect(verdict).to_contain_text("Two failures 10 rows apart")
    assert error() < near / 2
    page.get_by_label("Remove a share s of links").press("End")
    expect(page.locator("#lattice-mutual-note")).to_contain_text("typically differ by")
    assert not person.accessibility_faults()


@pytest.mark.slow
def test_the_papers_figures_open_offline(visitor, tmp_path):
    results = run_json("paper", "--out", tmp_path)["results"]
    absent = [row for row in results if "Scandinavia" in row["name"]]
    assert len(absent) == 6
    assert all(row["ours"] is None and "--scandinavia" in row["note"] for row in absent)
    for row in results:
        if row["paper"] is not None and not row["note"]:
            assert row["ours"] == pytest.approx(row["paper"], abs=5e-4 if "Pearson" in row["name"] else 5e-3), row
    page = visitor(offline=True).page
    page.goto((tmp_path / "index.html").as_uri())
    expect(page.locator("figure .main-svg:first-child")).to_have_count(page.locator("figure").count())
    assert page.locator("figure").count() > 30
