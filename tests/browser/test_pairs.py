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
_PARTS_OF_THE_PAPER = """() => Object.fromEntries([...document.querySelectorAll("h2")].map((heading) => {
  const part = { figures: 0, text: "" };
  for (let next = heading.nextElementSibling; next && next.tagName !== "H2"; next = next.nextElementSibling) {
    part.figures += next.querySelectorAll("figure").length;
    part.text += next.innerText;
  }
  return [heading.textContent.split(".")[0], part];
}))"""
_MARK = "document.querySelector('#pairs-chart .js-plotly-plot').data.at(-1)"


@pytest.mark.parametrize("phone", [False, True])
def test_from_a_cell_to_its_pair_on_the_map_and_back(visitor, phone):
    person = visitor(phone=phone).open("/pairs?grid=case39", wait_for=DRAWN)
    page = person.page
    cell = page.evaluate(_FULLEST_CELL)
    person.press_at(cell["x"], cell["y"])
    expect(page.locator("#pairs-side")).to_contain_text(f"{cell['count']} pairs in this cell")
    expect(page.get_by_role("heading", name="pairs in this cell")).to_be_in_viewport()
    assert not person.accessibility_faults()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.locator("#pairs-list a").first.click()
    page.wait_for_selector("[data-scenes]")
    pair = cofail.fail(cofail.load("case39"), person.params("fail")).pair
    assert cell["xi"][0] <= pair.xi <= cell["xi"][1]
    assert cell["lambda"][0] <= pair.lambda_ <= cell["lambda"][1]

    page.get_by_role("link", name="Pairs", exact=True).click()
    page.wait_for_selector(DRAWN)
    mark = page.evaluate(_MARK)
    assert [*mark["x"], *mark["y"]] == pytest.approx([pair.lambda_, pair.xi])


def test_the_controls_and_a_job(visitor):
    person = visitor(color_scheme="dark").open("/pairs?grid=case118", wait_for=DRAWN)
    page, figures = person.page, person.page.locator("#pairs-figures")
    expect(page.locator("#pairs-notes")).to_contain_text("1,642 of 15,931 pairs are left out")
    page.get_by_role("button", name="∞").click()
    expect(figures).to_contain_text("0.9700")
    page.get_by_role("button", name="2", exact=True).click()
    page.get_by_role("combobox", name="Plot").select_option("rerouting")
    expect(figures).to_contain_text("−0.7045")
    page.get_by_role("combobox", name="Plot").select_option("remainder")
    page.get_by_label("The two failed branches in ξ").select_option("all")
    expect(page.locator("#pairs-notes")).to_contain_text("proves that ξ ≥ Λ")
    page.get_by_role("combobox", name="Parallel branches").select_option("keep")
    expect(page.locator("#pairs-notes")).to_contain_text("of 17,205 pairs")
    buttons = page.locator("#pairs-chart .modebar-btn").evaluate_all("all => all.map((b) => b.dataset.title)")
    assert buttons
    assert not [title for title in buttons if re.search("share|cloud|studio", title, re.IGNORECASE)]
    assert not person.accessibility_faults()


def test_long_work_shows_progress_and_can_be_cancelled(visitor):
    page = visitor().open("/pairs?grid=case9241pegase&norm=10", wait_for="#pairs-job progress").page
    page.locator("#pairs-job").get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("button", name="Start again")).to_be_visible()


def test_a_single_loop_gets_a_sentence(visitor):
    page = visitor().open("/pairs?grid=lattice:2x2&cell=x.1.1&norm=7", wait_for="#pairs-verdict p").page
    expect(page.locator("#pairs-verdict")).to_contain_text("single loop")
    expect(page.locator("#pairs-notice")).to_contain_text("norm is '7'")


@pytest.mark.parametrize(
    ("effect", "name", "detail"),
    [("braess", "Braess's paradox", "with both out"), ("inversion", "Sign inversion", "Yet each outage alone")],
)
def test_show_me_one(visitor, effect, name, detail):
    person = visitor().open("/?grid=case118&tool=examples")
    person.page.locator(".examples").get_by_role("button", name=name).click()
    expect(person.page.locator("#examples .example").first).to_contain_text(detail)
    cases = cofail.find(cofail.load("case118"), effect).cases
    for case, button in zip(cases, ("Show me one", "Show me another"), strict=False):
        person.press(button)
        assert person.params("fail") == list(case.failed)
        expect(person.page.locator("#effects")).to_contain_text(name, ignore_case=True)
    person.page.wait_for_selector(".ag-row")
    assert not person.accessibility_faults()


def test_the_lattice(visitor):
    person = visitor().open("/lattice?size=20&shape=torus")
    page, verdict = person.page, person.page.locator("#lattice-verdict")

    def error():
        return float(re.search(r"at most ([\d.]+)", verdict.inner_text())[1])

    expect(page.locator("#lattice-mutual-note")).to_contain_text("LODFs on each other are equal")
    expect(page.locator(".lattice-fields .heatmaplayer image")).to_have_count(3)
    near = error()
    person.click_link("3-4")
    expect(verdict).to_contain_text("With 3 links out")
    page.get_by_label("Distance d of the outages").press("End")
    expect(verdict).to_contain_text("10 rows apart")
    assert error() < near / 2
    page.get_by_label("Share of links removed").press("End")
    expect(page.locator("#lattice-mutual-note")).to_contain_text("typically differ by")
    assert not person.accessibility_faults()


def test_the_whole_paper_opens_offline_under_its_own_numbers(visitor, tmp_path):
    results = run_json("paper", "--out", tmp_path)["results"]
    absent = [row for row in results if "Scandinavia" in row["name"]]
    assert len(absent) == 9
    assert all(row["ours"] is None and "--scandinavia" in row["note"] for row in absent)
    for row in results:
        if row["paper"] is not None and not row["note"]:
            assert row["ours"] == pytest.approx(row["paper"], abs=5e-4 if "Pearson" in row["name"] else 5e-3), row
    page = visitor(offline=True).page
    page.goto((tmp_path / "index.html").as_uri(), timeout=180_000)  # it draws dozens of charts
    expect(page.locator("figure .main-svg:first-child")).to_have_count(page.locator("figure").count())
    parts = page.evaluate(_PARTS_OF_THE_PAPER)
    drawn = {title: part["figures"] for title, part in parts.items() if title.startswith("Figure")}
    assert drawn == {f"Figure {k}": n for k, n in enumerate((4, 4, 4, 2, 2, 4, 12, 3), 1)}
    for title, row in (("Figure 4", "179\t179"), ("Figure 6", "−0.7\t−0.7045"), ("Table I", "0.984\t0.9839")):
        assert row in parts[title]["text"]

    def place(figure, node):
        return page.locator(f"#figure-{figure} .textpoint", has_text=re.compile(f"^{node}$")).bounding_box()

    source, sink = place(0, 1), place(0, 9)  # lower left and upper right
    assert (source["x"] < sink["x"], source["y"] > sink["y"]) == (True, True)
    source, sink = place(4, 4), place(4, 3)  # left and lower right
    assert (source["x"] < sink["x"], source["y"] < sink["y"]) == (True, True)


def test_the_listed_pairs_have_their_substations(visitor):
    person = visitor().open("/pairs?grid=case118", wait_for="#pairs-side .ag-row")
    expect(person.page.locator("#pairs-side .ag-row .place").first).to_contain_text(" – ")
