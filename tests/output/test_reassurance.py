"""A result that sounds safe says what it did not check."""

import csv
import re
from dataclasses import replace

import pytest

import cofail
from cofail.output.documents import planning_reports, report
from cofail.output.maps import blame
from cofail.output.maps import failure as comparison
from cofail.output.sentences import plans, screen
from cofail.output.sentences import timeseries as series
from cofail.output.sentences import timeseries as series_sentences
from cofail.output.tables import timeseries as series_tables
from cofail.output.tables.forms import cells
from cofail.output.tables.reinforcement import before_and_after, changes_csv
from cofail.planning.reinforcement import other_loadings
from cofail.planning.timeseries.api import chosen_snapshots
from cofail.result import details
from cofail.security.settings import Settings
from support import oracle

CASE39, RTS = cofail.load("case39"), cofail.load("case_RTS_GMLC")


def loading(grid, failed, link):
    flow = oracle.solve(grid, [grid.link_ids.index(name) for name in failed]).flow
    return abs(flow[k := grid.link_ids.index(link)]) / grid.ratings[k]


def test_a_series_counts_worsened_overloads_in_a_links_highest_loading_or_says_that_it_does_not():
    hour = RTS.snapshots.labels.index("2020-08-10 16:00")
    full, quick = (cofail.timeseries(RTS, snapshots=f"{hour}:{hour + 1}", new_only=on) for on in (False, True))
    worsened = loading(RTS.at(hour), ["113-215", "123-217"], "107-108")
    assert quick.snapshots[0].peak < worsened
    assert "the true loadings can be higher" in series.headline(quick).text
    assert series.peak_title(quick) != "Highest loading"
    assert next(row.loading for row in full.links if row.link == "107-108") == pytest.approx(worsened)
    assert f"{full.snapshots[0].peak:.0%} of its rating" in series.headline(full).text


def test_a_secure_plan_says_where_the_further_outages_were_checked_only_in_dc():
    relief = cofail.relieve(CASE39, [], secure=True, ac=False)
    said = plans.sentence(relief, relief.plans[0])
    assert "AC" not in said
    assert "The further outages were checked only in DC." in said


def test_a_plan_that_fails_in_ac_says_so_with_its_order():
    relief = cofail.relieve(RTS, ["107-108", "108-110"])
    failing = [plan for plan in relief.plans if plan.clears and not plan.holds_in_ac]
    assert failing
    for plan in failing:
        assert "does not hold in AC" in plans.verdict(relief, plan).rest


@pytest.mark.slow
def test_the_ac_screen_shows_where_it_found_no_solution():
    study = cofail.screen(RTS, ac=True, threads=1)
    assert not cofail.fail(RTS, study.links[0].worst.failed, ac=True).ac.converged
    assessment = details(study).assessment
    unsolved = assessment.findings.only("not_converged")
    assert study.links[0].worst.failed in {row.failed for row in unsolved}
    assert screen.headline(assessment).lead.endswith("in DC, and no AC solution was found.")
    assert (study.ac.counts.solved, screen.scope(assessment).endswith("in DC and in AC")) == (7140, True)
    (cause,) = blame.panels(unsolved)
    assert cause.colouring.values[RTS.link_ids.index("310-311")] > 0


def test_a_comparison_gives_both_loadings_so_that_gone_is_not_taken_for_cured():
    heavier = Settings(load_factor=1.2).apply(CASE39)
    change = cofail.compare(cofail.screen(CASE39, ac=False), cofail.screen(CASE39, ac=False, load_factor=1.2))
    for which in ("gone", "kept", "appeared"):
        table = before_and_after(change, which, other_loadings(change)[which])
        row, values = table.rows[0], {column.key: column.value for column in table.columns}
        assert values["before"][0] == pytest.approx(loading(CASE39, row.failed, row.link))
        assert values["after"][0] == pytest.approx(loading(heavier, row.failed, row.link))
        assert ("still overloaded" in values["note"][0]) == (which == "gone")


def test_the_report_names_its_edits_before_any_finding():
    grid = cofail.load("case30")
    text = report.render(grid, Settings(double=("6-8",)), cofail.screen(grid, ac=False, order=1, double=["6-8"]))
    assert text.index("a second circuit beside 6-8") < text.index('<p class="lead">')


def test_a_series_counts_the_cases_with_no_ac_solution_in_each_snapshot():
    grid = replace(RTS, network=replace(RTS.network, ac_notes=("The AC model leaves out some converters.",)))
    series = cofail.timeseries(grid, snapshots="5726:5728", new_only=True, ac=True, threads=1)
    notes = series_sentences.notes(series)
    page = planning_reports.of_series(RTS.at(0), Settings(), series)
    for study in series.ac.values():
        n = study.counts.not_converged + study.singles.counts.not_converged
        assert details(study).assessment.count("not_converged").contingencies == n > 0
        assert f'data-title="No solution">{study.counts.not_converged:,}<' in page
    assert sum("converters" in text for text in notes) == 1
    assert "Snapshot 5726 (2020-08-26 14:00) in AC" in page
    assert "snapshot 0" not in page


def test_a_comparison_says_what_its_screens_left_out():
    change = cofail.compare(*(cofail.screen(CASE39, new_only=True, double=more) for more in ([], ["5-6"])))
    assert "split the grid were not solved" in change._repr_html_()


def test_where_no_plan_is_enough_the_headline_says_so_and_why():
    relief = cofail.relieve(RTS, ["gen:307"], actions=["generators"])
    said = plans.overview(relief)
    assert said.lead.startswith("In AC, bus 307 has a voltage of 0.833 p.u.")
    assert said.rest == "No plan was found that is enough."
    assert "The plan does not hold in AC: bus 307 has a voltage of" in said.text
    assert "not allowed to use these actions: switch, split, shift, hvdc, voltage and shed." in said.text


def test_an_added_link_is_marked_unless_it_is_overloaded():
    edits = Settings(add=("6,8,0.01,100", "1,3,0.5,900"), out=("1-2",))
    edited = edits.apply(CASE39)
    added = edits.added_links(CASE39, edited)
    assert [edited.link_ids[link] for link in added] == ["6-8", "1-3"]
    panel = comparison.before(details(cofail.fail(edited, [])))
    assert loading(edited, [], "6-8") > 1 > loading(edited, [], "1-3")
    assert comparison.with_added(edited, panel, added).marks == {added[1]: "added"}


def test_a_quiet_snapshot_does_not_pass_its_base_case_off_as_its_highest_loading():
    series = cofail.timeseries(RTS, snapshots="5712:5713")
    assert series.snapshots[0].peak < loading(RTS.at(5712), ["210-211", "210-212"], "208-209") < 1
    table = series_tables.snapshots(series, series.snapshots)
    shown = dict(zip((column.title for column in table.shown), cells(table)[0], strict=True))
    assert (shown["Worst overload found"], shown["Highest in the base case"]) == ("none", "44%")


def test_a_threshold_does_not_change_whether_a_series_is_called_secure():
    low = series_sentences.headline(cofail.timeseries(RTS, snapshots="5712:5714", min_loading=0.6))
    assert low.lead == series_sentences.headline(cofail.timeseries(RTS, snapshots="5712:5714")).lead
    assert "a new loading above 60%" in low.text
    assert not re.search("is secure against|new overload", low.text)
    high = series_sentences.headline(cofail.timeseries(RTS, snapshots="5726:5727", min_loading=1.7, new_only=True))
    assert high.tone != "calm"
    assert "new overloads below 170%" in high.text
    assert (
        "New overloads below a loading of 170% are left out."
        in cofail.screen(RTS.at(5726), ac=False, min_loading=1.7).notes
    )


def test_a_last_date_stands_for_its_whole_day():
    labels = RTS.snapshots.labels
    assert [labels[k] for k in chosen_snapshots(labels, "2020-08-26")] == [f"2020-08-26 {h:02}:00" for h in range(24)]
    for text in ("2020-08-26..2020-08-27", "26.8.2020..27.8.2020"):
        found = chosen_snapshots(labels, text)
        assert (labels[found[0]], labels[found[-1]]) == ("2020-08-26 00:00", "2020-08-27 23:00")
    assert len(chosen_snapshots(labels, "2020-08-26..2020-08-27 00:00")) == 25


def test_a_gone_case_that_still_overloads_another_branch_says_so():
    doubled = Settings(double=("5-6",)).apply(CASE39)
    change = cofail.compare(cofail.screen(CASE39, ac=False), cofail.screen(doubled, ac=False))
    other = other_loadings(change)
    notes = {row[0]: row[-1] for row in cells(before_and_after(change, "gone", other["gone"]))}
    assert notes["5-6 + 13-14"].endswith(f"is overloaded, at {loading(doubled, ['5-6', '13-14'], '6-11'):.0%}")
    rows = list(csv.DictReader("".join(changes_csv(change, other_loadings(change))).splitlines()))
    assert sum(row["change"] == "kept" for row in rows) == change.n_kept
    first, second = [row for row in rows if row["change"] == "gone"][:2]
    for grid, key in ((CASE39, "loading_without_edits"), (doubled, "loading_with_edits")):
        assert float(first[key]) == pytest.approx(loading(grid, change.gone[0], first["link"]))
    assert float(second["loading_with_edits"]) == pytest.approx(loading(doubled, change.gone[1], second["link"]))
    for row in rows:
        assert (row["loading_without_edits"] and row["loading_with_edits"]) or "5-6/2" in row["failed"] + row["link"]


def test_a_circuit_that_was_not_tried_is_not_drawn_as_one_with_no_effect():
    colours = blame.reinforcement_panel(cofail.reinforce(CASE39, candidates=["5-6", "2-30"])).colouring
    labels = [colours.bands[colours.band[CASE39.link_ids.index(name)]].label for name in ("2-30", "6-7")]
    assert labels[0].startswith("within")
    assert labels[1] == "not tried"


@pytest.mark.parametrize(("name", "limit"), [("pipes", "laminar flow"), ("case39", "DC approximation")])
def test_a_report_gives_the_limits_of_its_own_kind_of_network(name, limit):
    grid = cofail.load(name)
    text = report.render(grid, Settings(), cofail.screen(grid, ac=False))
    assert limit in text
    assert bool(re.search("voltage|HVDC|generator", text)) == (name == "case39")
