"""Results can be taken away."""

import base64
import csv

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail

PLOT = "#pairs-chart .heatmaplayer image"
_NOTE_TEXTS = """
const fillText = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
  if (!this.canvas.isConnected) window.written += text;
  return fillText.call(this, text, ...place);
};"""
_LOOK = """async (packed) => {
  const image = Object.assign(new Image(), { src: `data:image/png;base64,${packed}` });
  await image.decode();
  const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
  context.drawImage(image, 0, 0);
  const pixels = new Uint32Array(context.getImageData(0, 0, image.width, image.height).data.buffer);
  const middle = pixels.subarray(pixels.length * 0.45, pixels.length * 0.75);
  return { isOpaque: pixels.every((pixel) => pixel >>> 24 === 255), colours: new Set(middle).size };
}"""


def picture(person, button):
    """Download a picture, check that it is opaque and not blank, and give what is written on it."""
    page = person.page
    page.evaluate("window.written = ''")
    with page.expect_download() as download:
        button.click()
    assert download.value.suggested_filename.endswith(".png")
    look = page.evaluate(_LOOK, base64.b64encode(download.value.path().read_bytes()).decode())
    assert (look["isOpaque"], look["colours"] > 20) == (True, True)
    return page.evaluate("window.written")


@pytest.mark.parametrize(
    ("path", "drawn", "n", "wanted"),
    [
        ("/?grid=case39&fail=5-6&fail=6-7", ".waterfall", 2, ["case39", "5-6", "6-7", "213%"]),
        ("/screen?grid=case30&ac=0", "[data-scenes]", 1, ["case30", "15-23", "150%"]),
        ("/pairs?grid=case39&fail=5-6&fail=6-7", PLOT, 1, ["case39", "5-6", "6-7", "Correlation"]),
        ("/lattice?size=10", "#lattice-mutual .heatmaplayer image", 7, ["10x10"]),
        ("/learn?lesson=braess&step=explain", "[data-scenes]", 1, ["braess"]),
        ("/build?grid=amplification", "[data-scenes]", 1, ["your grid", "link 1-2, which carries 56%", "56%"]),
    ],
)
def test_every_chart_and_map_downloads_with_its_caption(visitor, path, drawn, n, wanted):
    person = visitor()
    person.page.add_init_script(_NOTE_TEXTS)
    buttons = person.open(path, wait_for=drawn).page.locator("button.picture")
    expect(buttons).to_have_count(n)
    for button in buttons.all():
        written = picture(person, button)
        assert [text for text in wanted if text not in written] == [], written


def test_the_findings_are_filtered_and_the_address_keeps_the_filter(visitor):
    person = visitor().open("/screen?grid=case39&show=new&ac=0")
    page, rows = person.page, person.page.locator("#findings .ag-row")
    everything = [row for row in person.csv() if row["finding"] == "new_overload" and row["second"]]
    n = sum({"6-7", "4-14"} <= set(row.values()) for row in everything)
    page.get_by_label("Filter the rows").fill("6-7 4-14")
    expect(page.locator(".table-filter")).to_contain_text(f"{n} of {len(everything)} rows match")
    page.reload()
    expect(rows).to_have_count(n)


def test_pairs_offers_its_numbers(visitor):
    person = visitor().open("/pairs?grid=case30", wait_for=PLOT)
    pairs, cells, table = (
        list(csv.DictReader(person.download(name).read_text(encoding="utf-8").splitlines()))
        for name in ("CSV of all pairs", "CSV of the cells", "CSV of this table")
    )
    xi, coupling = (np.array([float(row[name]) for row in pairs]) for name in ("xi", "lambda"))
    assert xi.max() == pytest.approx(
        cofail.fail(cofail.load("case30"), [pairs[xi.argmax()][key] for key in "ok"]).pair.xi
    )
    assert sum(int(cell["pairs"]) for cell in cells) == (coupling > 0).sum()
    assert float(cells[0]["xi_to"]) / float(cells[0]["xi_from"]) < 1.11  # fine enough to show the ridge
    pearson = np.corrcoef(xi, coupling)[0, 1]
    assert [float(value) for value in list(table[0].values())[1:]][1] == pytest.approx(pearson)
    shown = person.page.locator("#correlations-table")
    expect(shown).to_contain_text(f"{pearson:.4f}")
    expect(shown.locator(".ag-row")).to_have_count(len(table))
