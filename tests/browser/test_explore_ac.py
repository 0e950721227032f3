"""Explore beyond failed links in DC: the AC switch, buses and generators, edits, time and plans."""

import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import cofail
from support import newton, oracle

CASE39 = cofail.load("case39")

_NODE = """(id) => {
  const map = cofail.maps.map, box = map.inSight.at(-1)[0].surface.getBoundingClientRect();
  const { x, y } = map.view.node(map.geometry.nodes.indexOf(id));
  return [box.left + x, box.top + y];
}"""


def click_node(person, name):
    person.page.locator(".map-panel:visible .map-surface").last.scroll_into_view_if_needed()
    # A scroll closes the menu, and its event comes with the next frame.
    person.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    person.press_at(*person.page.evaluate(_NODE, name))


def steps(person):
    """The waterfall's labels, each with its number."""
    rows = [item.split("\n") for item in person.page.locator(".waterfall li").all_inner_texts()]
    return {row[0]: float(re.sub(r" .*|,", "", row[-1]).replace("−", "-")) for row in rows}


@pytest.mark.tour
def test_in_ac_the_sentence_the_map_the_waterfall_and_the_csv_agree_with_newton(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&q_limits=0")
    page, link = person.page, CASE39.link_ids.index("13-14")
    solved = newton.solve(CASE39, [CASE39.link_ids.index(name) for name in ("5-6", "6-7")])
    mva = max(np.hypot(solved.p_from, solved.q_from)[link], np.hypot(solved.p_to, solved.q_to)[link])
    person.press("AC")
    expect(person.verdict).to_contain_text(f"In AC, with 5-6 and 6-7 both out, line 13-14 carries {mva / 6:.0f}%")
    expect(person.verdict).to_contain_text(f"The voltage at bus 7 is {solved.vm[6]:.3f} p.u.")
    expect(page.locator(".map-head").last).to_contain_text(f"highest loading {mva / 6:.0f}%")
    assert steps(person)["Exact"] == round(mva)
    row = list(csv.DictReader(person.download("Download CSV").read_text().splitlines()))[link]
    assert (float(row["exact"]), float(row["q_from"])) == pytest.approx((mva, solved.q_from[link]), abs=1e-3)
    with person.repaint():
        page.get_by_label("Colour by").select_option("bus_voltage")
    expect(page.locator(".map-head").last).to_contain_text(f"lowest voltage {solved.vm.min():.3f} p.u.")
    expect(page.locator(".map-legend")).to_contain_text("voltage violation")
    assert not person.accessibility_faults()
    person.press("Only 5-6")
    expect(person.verdict).to_contain_text("In AC, with line 5-6 out")
    person.press("DC")
    expect(person.verdict).not_to_contain_text("AC")


def test_a_voltage_on_screen_leads_on_explore(visitor):
    person = visitor().open("/?grid=case39&fail=3-4&fail=15-16&ac=1&node=14&slack=reference")
    expect(person.verdict).to_contain_text("the voltage at bus 14 is 0.889 p.u., below its limit of 0.94")
    expect(person.verdict).to_contain_text("The worst voltage is at bus 15, with 0.842 p.u.")


@pytest.mark.parametrize("phone", [False, True], ids=["desktop", "phone"])
@pytest.mark.tour
def test_a_click_on_a_bus_offers_what_can_fail_there(visitor, phone):
    person = visitor(phone=phone).open("/?grid=case39&fail=26-27")
    click_node(person, "32")
    assert person.params("fail") == ["26-27"]
    person.press("Fail generator 32 (650 MW)")
    members = [len(CASE39.links) + CASE39.generator_ids.index("32"), CASE39.link_ids.index("26-27")]
    loading = np.max(np.abs(oracle.after(CASE39, members).flow) / CASE39.ratings)
    expect(person.verdict).to_contain_text(f"generator 32 both out, line 2-3 carries {loading:.0%}")
    click_node(person, "4")
    person.press("Fail bus 4")
    assert person.params("fail") == ["26-27", "gen:32", "bus:4"]
    click_node(person, "32")
    person.press(re.compile(r"^Restore generator 32 \("))
    assert person.params("fail") == ["26-27", "bus:4"]


def test_the_waterfall_of_three_outages_has_the_pairs_and_the_rest(visitor):
    names = ["5-6", "6-7", "16-17"]
    found = steps(visitor().open("/?grid=case39&link=4-14" + "".join(f"&fail={name}" for name in names)))

    def flow(*failed):
        return -oracle.solve(CASE39, [CASE39.link_ids.index(name) for name in failed]).flow[
            CASE39.link_ids.index("4-14")
        ]

    pairs = {f"{a} with {b}": flow(a, b) - flow(a) - flow(b) + flow() for a, b in [names[:2], names[::2], names[1:]]}
    rest = flow(*names) - sum(pairs.values()) - sum(map(flow, names)) + 2 * flow()
    expected = pairs | {"Only all three": rest}
    assert {label: found[label] for label in expected} == pytest.approx(expected, rel=5e-3, abs=1e-6)


def test_a_line_is_added_by_picking_two_buses(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7")
    page = person.page
    click_node(person, "6")
    person.press("Add a branch from here…")
    with person.repaint():
        click_node(person, "8")
    page.get_by_label("Reactance").fill("0,01")
    page.get_by_label("Rating (MW)").fill("1,500")
    page.get_by_role("button", name="Add it").click()
    expect(page.locator("#new-link-problem")).to_contain_text("1,500 can be read in two ways")
    page.get_by_label("Rating (MW)").fill("1500")
    person.press("Add it")
    assert person.params("add") == ["6,8,0.01,1500"]
    assert person.point("6-8")
    expect(person.verdict).to_contain_text("No branch is overloaded.")
    assert [label["link"] for label in person.labels() if label.get("second") == "Added"] == ["6-8"]
    assert not person.accessibility_faults()
    page.get_by_role("link", name="Screen what the edits changed").click()
    expect(page.locator("#screen-verdict")).to_contain_text("(excess) falls from 5,765 MW")


def test_the_slider_and_the_chart_move_through_time(visitor):
    person = visitor().open("/?grid=case_RTS_GMLC&fail=310-311&fail=310-312&snapshot=2020-08-26 13:00")
    page, year = person.page, cofail.load("case_RTS_GMLC")
    person.press("The next snapshot")
    expect(page.locator("#time-label")).to_have_text("2020-08-26 14:00")
    expect(person.verdict).to_contain_text("carries 161% of its rating")
    person.press("Chart")
    failed, link = [year.link_ids.index(name) for name in ("310-311", "310-312")], year.link_ids.index("308-309")
    expected = [100 * abs(oracle.solve(year.at(hour), failed).flow[link]) / year.ratings[link] for hour in (5712, 5726)]
    page.wait_for_selector(".time-chart .trace")
    drawn = page.evaluate("document.querySelector('.time-chart .js-plotly-plot').data.at(-1).y")
    assert [drawn[0], drawn[14]] == pytest.approx(expected, abs=1e-3)
    expect(page.locator("#time-chart")).to_contain_text(f"overloaded in {sum(y > 100 for y in drawn)} of these 168")
    with person.repaint():
        page.locator(".time-chart .nsewdrag").click()
    assert 5780 < int(person.params("snapshot")[0]) < 5810
    with person.repaint():
        page.get_by_role("slider", name="Snapshot").press("Home")
    expect(page.locator("#time-label")).to_have_text("2020-01-01 00:00")


def test_relief_leads_with_a_whole_plan_and_can_be_made_secure(visitor):
    person = visitor().open("/?grid=case39&fail=5-6&fail=6-7&tool=relief&max_units=3")
    page = person.page
    expect(person.verdict).to_contain_text("and no overload remains.")
    listed = page.locator(".plan-steps li:not(.automatic)").all_inner_texts()
    assert 0 < sum("generator" in row for row in listed) <= 3
    changes = [
        np.diff([float(mw.replace(",", "")) for mw in re.findall(r"([\d.,]+) MW", row)])[0]
        * (-1 if "Shed" in row else 1)
        for row in listed
        if "MW" in row
    ]
    assert sum(changes) == pytest.approx(0, abs=3)
    person.press("Reset")
    page.get_by_role("button", name="Survive one more outage (N-1-1)").click()
    expect(person.verdict).to_contain_text("no single further outage that leaves the grid whole causes an overload.")


def test_pipes_have_neither_an_ac_switch_nor_a_slider(visitor):
    page = visitor().open("/?grid=pipes").page
    expect(page.locator("#model")).to_be_hidden()
    expect(page.locator("#time")).to_be_hidden()


def test_the_look_ahead_and_the_cascade_follow_the_ac_switch(visitor):
    person = visitor().open("/?grid=case39&fail=6-7&mode=next&ac=1")
    expect(person.verdict).to_contain_text("fails next, no AC solution is found.", timeout=30_000)
    expect(person.page.locator("#side")).to_contain_text("These leave no AC solution")
    expect(person.page.get_by_text("DC model", exact=True)).to_have_count(0)
    person.open("/?grid=case39&fail=4-14&tool=cascade&ac=1")
    loading = cofail.fail(CASE39, ["4-14"], ac=True).ac.loading.max()
    expect(person.verdict).to_contain_text(f"{loading:.0%} of its rating")
    rounds = cofail.cascade(CASE39, ["4-14"], ac=True).rounds
    for _ in rounds:
        person.press("Step")
    expect(person.page.locator("#side")).to_contain_text(f"Round {len(rounds)} of {len(rounds)}")
    person.press("Restart")
    person.press("DC")
    expect(person.verdict).to_contain_text("Line 6-11 carries 107% of its rating, and will trip next.")
