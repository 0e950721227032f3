"""A time series in words."""

import math

import numpy as np

from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_link
from cofail.model.words import agreeing, capital, count, percent, plural
from cofail.output.formats import amount
from cofail.output.sentences.names import contingency_named, link_title, with_out
from cofail.output.sentences.screen import finding_sentence, near_limit, not_checked, what_is_counted
from cofail.output.sentences.verdict import Verdict
from cofail.planning.timeseries.history import History
from cofail.planning.timeseries.results import Snapshot, TimeSeries
from cofail.result import details
from cofail.security.findings import Order
from cofail.security.scope import NOUNS

_AGAINST = {
    Order.SINGLES: "any one outage",
    Order.PAIRS: "any one or two outages",
    Order.LIST: "the listed contingencies",
}
_SCREENED = {
    Order.SINGLES: "every single outage (N-1)",
    Order.PAIRS: "every single outage and every pair of outages (N-1 and N-2)",
    Order.LIST: "the listed contingencies",
}


def case(series: TimeSeries) -> str:
    """Name what may recur: a pair, a single outage or a contingency."""
    return NOUNS[details(series).scope.order].removeprefix("listed ")


def in_dc(series: TimeSeries) -> str:
    """Give the words that mark a result of the DC model, which a series needs if it also has results in AC."""
    return " in DC" if series.ac or any(row.ac for row in series.snapshots) else ""


def headline(series: TimeSeries) -> Verdict:
    """Name the worst finding of any snapshot. The second sentence says how often, or what was not checked."""
    grid, gaps, among = series.grid, details(series).gaps, count(len(series.snapshots), "snapshot")
    if series.secure:
        return Verdict(
            f"The {grid.words.grid} is secure against {_AGAINST[details(series).scope.order]}, in all of the {among}."
        )
    if series.secure is None:
        lead = f"This study cannot say whether the {grid.words.grid} is secure in the {among}."
        return Verdict(lead, not_checked(gaps[:2]), "surprise")
    unchecked = not_checked(gaps[:1]) if gaps and gaps[0].leads else ""
    left_out = "outages that split the grid" if case(series) == "pair" else "overloads that are not new"
    quick = f"The study leaves out the {left_out}, and the true loadings can be higher."
    said = unchecked, quick if details(series).scope.new_only else "", _how_often(series)
    return Verdict.of(_worst(series), *dict.fromkeys(said), tone="danger")


def _worst(series: TimeSeries) -> str:
    """A snapshot that was solved in AC is judged in AC."""
    grid, studies, known = series.grid, series.ac or {}, details(series)
    violations = [(index, row) for index, study in studies.items() for row in details(study).assessment.violations[:1]]
    index, worst = max(violations, key=lambda item: item[1].loading or 0, default=(0, None))
    only_in_dc = [row for row in series.snapshots if row.index not in studies and not row.ac]
    highest = max(only_in_dc, key=lambda row: round(row.peak, 9), default=None)
    if worst and not (highest and highest.peak > max(worst.loading or 0, OVERLOADED)):
        return f"Snapshot {index} ({known.labels[index]}): {finding_sentence(grid, worst, with_model=True)}"
    assert highest
    if highest.peak <= OVERLOADED:
        n_losing = sum(row.n_losing > 0 for row in only_in_dc)
        lost = f"{grid.words.demand} is lost{in_dc(series)}"
        return f"In {count(n_losing, 'snapshot')}, {lost} in the base case or after an outage."
    when, model = f"Snapshot {highest.index} ({highest.label})", in_dc(series)
    if highest.link is not None and (highest.loading or 0) >= highest.peak - 1e-9:
        outage = with_out(grid, contingency_named(grid, highest.failed))
        link = link_title(grid, find_link(grid, highest.link))
        return f"{when}: {outage}, {link} carries {percent(highest.peak)} of its rating{model}."
    is_highest = known.peak_link and highest.peak >= max(row.peak for row in series.snapshots)
    link = link_title(grid, find_link(grid, known.peak_link or "")) if is_highest else f"a {grid.words.link}"
    return f"{when}: {capital(link)} reaches {percent(highest.peak)} of its rating{model}."


def _how_often(series: TimeSeries) -> str:
    scope, among = details(series).scope, count(len(series.snapshots), "snapshot")
    if in_ac := [row.ac for row in series.snapshots if row.ac]:
        return f"In AC, the grid is not secure in {sum(ac.secure is False for ac in in_ac):,} of the {among}."
    if not (n := series.n_pairs):
        return not_checked(details(series).gaps[:1])
    of_pairs = " of outages (N-2)" if scope.order == Order.PAIRS else ""
    return (
        f"Over the {among}, {count(n, f'different {case(series)}')}{of_pairs} "
        f"{agreeing(n, 'causes', 'cause')} {what_is_counted(scope.thresholds)}{in_dc(series)}."
    )


def _near_limit(series: TimeSeries) -> str:
    return near_limit(details(series).scope.thresholds)


def notes(series: TimeSeries) -> list[str]:
    """List what was left out. A note that holds for only some of the AC studies names its snapshot."""
    studies, found = series.ac or {}, list(series.notes)
    found += [f"Not checked: {name}. {reason}" for name, reason in series.unsolved[:20]]
    for index, study in studies.items():
        for note in study.notes:
            is_shared = all(note in other.notes for other in studies.values())
            found.append(note if is_shared else f"The AC study of {details(series).labels[index]}: {note}")
    return list(dict.fromkeys(found))


def scope(series: TimeSeries, profile_name: str = "") -> str:
    """Say which outages were screened, and in which snapshots."""
    known, rows = details(series), series.snapshots
    text = _SCREENED[known.scope.order]
    text += ", generators included," if known.scope.with_generators else ""
    text += f" in {count(len(rows), 'snapshot')}" + (f" of {profile_name}" if profile_name else "")
    text += f", from {rows[0].label} to {rows[-1].label}" if len(rows) > 1 else f", {rows[0].label}"
    if studies := list((series.ac or {}).values()):
        worst = f"the worst {len(studies)}" if len(studies) > 1 else "the worst"
        text += ", in DC and in AC" if any(row.ac for row in rows) else f", with {worst} also in AC"
        text += "" if details(studies[0]).assessment.q_limits else " without reactive limits"
    return f"{text}, new overloads only" if known.scope.new_only else text


def about_tables(series: TimeSeries) -> dict[str, str]:
    """Explain the columns of the recurring contingencies, of the worst snapshots and of the links at risk."""
    model = " The numbers are those of the DC model, unless a heading says AC." if in_dc(series) else ""
    return {name: text + model for name, text in _about_tables(series).items()}


def _about_tables(series: TimeSeries) -> dict[str, str]:
    words, noun = series.grid.words, case(series)
    if noun != "pair":
        return {
            "recurring": f"“Snapshots” counts those in which the {noun} causes a new overload. "
            "The other columns show its worst new overload.",
            "worst": f"“Cases” counts the {plural(noun)} that cause a new overload. "
            "Snapshots with no overload are ranked by the highest loading in their base case.",
            "links": f"A {words.link} is at risk if it is overloaded in the base case, or after a {noun}.",
        }
    return {
        "recurring": "“Snapshots” counts those in which the pair causes a new overload. "
        "The other columns show the pair's worst new overload.",
        "worst": "“N-1 cases” and “N-2 cases” count the single outages and the pairs that cause a new overload. "
        "Snapshots with no overload are ranked by the highest loading in their base case.",
        "links": f"A {words.link} is at risk if it is overloaded in the base case, after one outage, "
        "or newly after two.",
    }


def history_sentence(grid: Grid, found: History, n_failed: int) -> str:
    """Count the snapshots in which the link is overloaded."""
    among = count(len(found.snapshots), "snapshot")
    if not np.isfinite(found.rating).all():
        largest = amount(grid, float(np.fmax.reduce(np.abs(found.exact), initial=0)))
        return f"Over these {among}, the {grid.words.link}'s largest flow is {largest}."
    exact, naive = (int((np.abs(flow) > OVERLOADED * found.rating).sum()) for flow in (found.exact, found.naive))
    text = f"The {grid.words.link} is overloaded in {exact:,} of these {among}."
    return f"{text} The naive sum predicts an overload in {count(naive, 'snapshot')}." if n_failed > 1 else text


def peak_title(series: TimeSeries) -> str:
    """Name a peak. The study looks only above a threshold, so it does not know a highest loading below that."""
    return ("Highest loading found" if _near_limit(series) else "Worst overload found") + in_dc(series)


def peak_found(row: Snapshot) -> float:
    """Give a snapshot's peak, or NaN where nothing was found and the peak is only that of the base case."""
    return row.peak if row.peak > min(OVERLOADED, row.base_peak) else math.nan
