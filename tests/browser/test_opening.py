import json
import os
import sys

import pytest
from playwright.sync_api import expect

import cofail
from support.formats import SAMPLES
from support.serving import served

NAME = "<b>=1+1</b>"
LINKS = f"from,to,x,rating\n{NAME},B,0.1,50\n{NAME},C,0.2,50\nB,C,0.3,50\nB,D,0.2,50\nC,D,0.1,50\n{NAME},D,0.4,50\n"
NODES = f"node,injection [MW],<i>note</i>\n{NAME},60,<b>x</b>\nB,0,\nC,-20,\nD,-40,\n"


def test_upload_fail_two_links_save_the_study_and_open_it_again(visitor, tmp_path):
    person = visitor().open("/")
    page, failed = person.page, [f"{NAME}-B", f"{NAME}-C"]
    with person.repaint():
        person.choose({"links.csv": LINKS, "nodes.csv": NODES})
    expect(page.locator("#open-report")).to_contain_text("nodes.csv are not used: <i>note</i>")
    expect(page.locator("#open-report")).to_contain_text("This upload is kept until")
    expect(page.locator("#open-where")).to_contain_text("goes to this site's server")
    assert not person.accessibility_faults()
    for link in failed:
        person.click_link(link, 0.35)
    expect(person.verdict).to_contain_text("carries 120% of its rating")
    expect(person.verdict).to_contain_text(f"{NAME}-D")
    said, points = person.verdict.inner_text(), [person.point(link) for link in failed]
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save study").click()
    saving.value.save_as(path := tmp_path / saving.value.suggested_filename)
    assert (path.name, json.loads(path.read_text())["failed"]) == ("links.cofail.json", failed)
    assert cofail.load(path).node_ids[0] == NAME

    for other in ("/pairs", "/screen"):
        person.open(f"{other}?{page.url.partition('?')[2]}", wait_for="[data-page]")
        expect(page.locator("main")).to_contain_text(NAME if other == "/pairs" else "Screen")
        assert not page.locator("b", has_text="=1+1").filter(has_not_text="<b>").count()

    again = visitor().open("/")
    with again.repaint():
        again.choose(path)
    expect(again.verdict).to_have_text(said)
    assert again.params("fail") == failed
    assert [again.point(link) for link in failed] == [pytest.approx(point, abs=2) for point in points]
    assert not again.page.locator("b", has_text="=1+1").filter(has_not_text="<b>").count()


def test_a_failed_upload_changes_nothing_and_columns_can_be_corrected(visitor):
    person = visitor(color_scheme="dark").open("/?grid=case39&fail=5-6")
    page, before = person.page, person.verdict.inner_text()
    person.drop({"cut.raw": (SAMPLES / "six.raw").read_text()[:700]})
    expect(page.locator("#open-said")).to_contain_text("cut short")
    person.drop({"netz.csv": "Von;Nach;X\na;b;0,5\nb;c;0,25\nc;a;1\n"})
    expect(page.locator("#open-question")).to_contain_text("What are these columns?")
    assert (person.params("grid"), person.params("fail"), person.verdict.inner_text()) == (["case39"], ["5-6"], before)
    assert not person.accessibility_faults()
    page.get_by_role("combobox", name="Von").select_option("from")
    page.get_by_role("combobox", name="Nach").select_option("to")
    person.press("Read with these columns")
    expect(page.locator("#open-report h3").first).to_have_text("netz.csv")
    person.click_link("a-b")

    page.get_by_role("combobox", name="X 0,5").select_option("resistance")
    page.get_by_label("Unit of flow").fill("mA")
    person.press("Read with these columns")
    expect(page.locator("#open-report")).to_contain_text("0 mA")
    assert person.params("fail") == ["a-b"]


def test_a_deleted_grid_is_asked_for_again_and_keeps_its_failed_links(visitor):
    person, raw = visitor(phone=True).open("/lattice?size=10"), {"six.raw": (SAMPLES / "six.raw").read_text()}
    page = person.page
    person.drop(raw)
    expect(page.locator("#open-report")).to_contain_text("Read as PSS/E RAW")
    address = f"/?grid={person.params('grid')[0]}&fail=10-20&fail=35-40"
    page.get_by_role("button", name="Delete from the server").click()
    expect(page.locator("#open-said")).to_contain_text("deleted")
    person.open(address)
    expect(page.locator("#notice")).to_contain_text("Open the file again")
    with person.repaint():
        person.choose(raw)
    assert person.params("fail") == ["10-20", "35-40"]
    expect(page.locator("#notice")).to_be_empty()


@pytest.mark.tour
def test_the_snapshot_picker(visitor):
    files = {
        "snapshots.csv": ",snapshot\n0,night\n1,noon\n",
        "buses.csv": "name,v_nom\na,220\nb,220\n",
        "lines.csv": "name,bus0,bus1,x,s_nom\nL,a,b,9,100\n",
        "generators.csv": "name,bus,p_nom\ng,a,90\n",
        "loads.csv": "name,bus\nd,b\n",
        "loads-p_set.csv": ",d\n0,40\n1,70\n",
    }
    person = visitor().open("/")
    person.choose(files)
    expect(person.verdict).to_contain_text("line L, which carries 40%")
    person.page.get_by_role("combobox", name="Snapshot").select_option("1")
    expect(person.verdict).to_contain_text("line L, which carries 70%")
    expect(person.page.locator("#grid-menu option:checked")).to_contain_text("noon")


def test_no_page_says_mw_for_a_leaf(visitor):
    person = visitor().open("/")
    with person.repaint():
        person.choose(list((SAMPLES / "leaf").iterdir()))
    query = f"grid={person.params('grid')[0]}&fail=stem-left&fail=left-tip"
    for path in ("/?tool=examples&find=inversion&", "/?tool=relief&", "/pairs?", "/screen?"):
        person.open(path + query, wait_for="[data-page]")
        person.page.wait_for_load_state("networkidle")
        assert "MW" not in person.page.locator("body").inner_text(), path
    person.open("/?" + query)
    expect(person.page.locator("main")).to_contain_text("nL/s")
    assert "MW" not in person.page.locator("body").inner_text()


def test_serve_opens_a_study_with_its_failures_and_settings(visitor, tmp_path):
    command = [sys.executable, "-m", "cofail_app", "serve", "--no-browser", SAMPLES / "version-1.cofail.json"]
    with served(tmp_path, command, PYTHONPATH=os.pathsep.join(["core", "dashboard"])) as address:
        person = visitor(address).open("/")
        assert (person.params("fail"), person.params("out")) == (["10-20", "35-40"], ["61-35"])
        person.page.get_by_role("button", name="Open…").click()
        expect(person.page.locator("#open-where")).to_contain_text("stays on this computer")
        expect(person.page.locator("#open-report")).to_contain_text("Read as cofail study")
        person.page.close()
