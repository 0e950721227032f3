"""A time series in words."""

import math

import numpy as np

from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_link
from cofail.model.words import Words, agreeing, capital, continued, count, percent
from cofail.output.formats import amount
from cofail.output.sentences import ac_screen
from cofail.output.sentences.failure import Verdict
from cofail.output.sentences.names import contingency_named, link_title, members, with_out
from cofail.output.sentences.screen import finding_of, near_limit_of
from cofail.planning.timeseries.history import History
from cofail.planning.timeseries.results import Snapshot, TimeSeries
from cofail.result import details


def headline(series: TimeSeries) -> Verdict:
    grid, rows = series.grid, series.snapshots
    if not grid.is_rated:
        text = f"{grid.name} has no ratings to check, so this study cannot say whether it is secure."
        return Verdict(text, "", "surprise")
    findings = list(
        filter(None, [_worst(series), _highest(series), _recurring(series), _insecure(series), _at_risk(series)])
    )
    is_overloaded, among = any(row.peak > OVERLOADED for row in rows), count(len(rows), "snapshot")
    if _is_filtered(series):
        nothing = f"In the DC model, no overload in the {among} is large enough to be reported."
    else:
        nothing = f"In the DC model, nothing is overloaded in any of the {among}."
    in_ac, gaps = {index: ac_screen.headline(study) for index, study in (series.ac or {}).items()}, _gaps(series)
    lead, *points = [
        *([] if is_overloaded else [nothing]),
        *findings,
        *(_in_ac(series, index, said) for index, said in in_ac.items()),
        *gaps,
    ]
    is_grave = is_overloaded or any(said.tone == "danger" for said in in_ac.values())
    tone = "danger" if is_grave else "surprise" if gaps or findings else "calm"
    return Verdict(lead, " ".join(points), tone, points=tuple(points))


def _is_filtered(series: TimeSeries) -> bool:
    thresholds = details(series).scope.thresholds
    return thresholds.min_loading > 1 or thresholds.min_increase > 0


def _near_limit(series: TimeSeries) -> str:
    return near_limit_of(details(series).scope.thresholds)


def _gaps(series: TimeSeries) -> list[str]:
    """Say why the true loadings may be higher than those in the result."""
    gaps = []
    if warned := [row for row in series.snapshots if row.warning]:
        first, n = warned[0], len(warned) - 1
        more = f" There is a warning for {count(n, 'further snapshot')} too." if n else ""
        gaps.append(f"In snapshot {first.index} ({first.label}), {continued(first.warning)}{more}")
    if _is_filtered(series):
        gaps.append(
            "The settings leave out some new overloads, also those of single outages. "
            f"So the true counts and loadings can be higher, and the {series.grid.words.grid} may be less secure."
        )
    if details(series).scope.new_only:
        gaps.append(
            f"This result leaves out the outages that split the {series.grid.words.grid}, and the overloads that a "
            "second outage only worsens. So the true loadings can be higher."
        )
    return gaps


def _in_ac(series: TimeSeries, index: int, said: Verdict) -> str:
    """Give an AC study's lead. A case with no solution may be worse than any overload, so those cases are counted."""
    study = (series.ac or {})[index]
    n = sum(part.counts.not_converged for part in ac_screen.parts(study))
    unsolved = f" In all, {count(n, 'contingency')} {agreeing(n, 'has', 'have')} no AC solution." if n else ""
    return f"The AC study of {details(series).labels[index]}: {said.lead}{unsolved}"


def notes(series: TimeSeries) -> list[str]:
    """List what was left out. A note that holds for only some of the AC studies names its snapshot."""
    studies, found = series.ac or {}, list(series.notes)
    for index, study in studies.items():
        for note in study.notes:
            is_shared = all(note in other.notes for other in studies.values())
            found.append(note if is_shared else f"The AC study of {details(series).labels[index]}: {note}")
    return list(dict.fromkeys(found))


def scope(series: TimeSeries, profile_name: str = "") -> str:
    """Say which outages were screened, and in which snapshots."""
    known, rows = details(series), series.snapshots
    text = "every single outage and every pair of outages (N-1 and N-2)"
    text += ", generators included," if known.scope.with_generators else ""
    text += f" in {count(len(rows), 'snapshot')}" + (f" of {profile_name}" if profile_name else "")
    text += f", from {rows[0].label} to {rows[-1].label}" if len(rows) > 1 else f", {rows[0].label}"
    if in_ac := list((series.ac or {}).values()):
        text += f", with the worst {len(in_ac)} also in AC" if len(in_ac) > 1 else ", with the worst also in AC"
        text += "" if details(in_ac[0]).q_limits else " without reactive limits"
    return f"{text}, new overloads only" if known.scope.new_only else text


def about_tables(words: Words) -> dict[str, str]:
    """Explain the columns of the recurring pairs, of the worst snapshots and of the links at risk."""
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


def _worst(series: TimeSeries) -> str:
    grid, worst = series.grid, max(series.snapshots, key=lambda row: row.loading or 0)
    if worst.link is None or worst.loading is None:
        return ""
    failed, link = with_out(grid, contingency_named(grid, worst.failed)), link_title(grid, find_link(grid, worst.link))
    return (
        f"The worst {'new overload' if worst.loading > OVERLOADED else 'finding'} is in snapshot "
        f"{worst.index} ({worst.label}). "
        f"{failed}, {link} carries {percent(worst.loading)} of its rating."
    )


def peak_title(series: TimeSeries) -> str:
    """Name a peak. The study looks only above a threshold, so it does not know a highest loading below that."""
    return "Highest loading found" if _near_limit(series) else "Worst overload found"


def peak_found(row: Snapshot) -> float:
    """Give a snapshot's peak, or NaN where nothing was found and the peak is only that of the base case."""
    return row.peak if row.peak > min(OVERLOADED, row.base_peak) else math.nan


def _highest(series: TimeSeries) -> str:
    """Give the highest loading, where that is not a pair's new overload."""
    row = max(series.snapshots, key=lambda row: row.peak)
    if row.peak <= max(OVERLOADED, *((other.loading or 0) + 0.005 for other in series.snapshots)):
        return ""
    grid = series.grid
    which = capital(link_title(grid, find_link(grid, details(series).peak_link or "")))
    return (
        f"{which} reaches {percent(row.peak)} of its rating, in snapshot {row.index} ({row.label}). "
        f"That {grid.words.link} is overloaded already in the base case or after one outage."
    )


def _recurring(series: TimeSeries) -> str:
    if not (n := series.n_pairs):
        return ""
    text = (
        f"Over the {count(len(series.snapshots), 'snapshot')}, {count(n, 'different pair')} of outages (N-2) "
        f"{agreeing(n, 'causes', 'cause')} {finding_of(details(series).scope.thresholds)}."
    )
    if always := series.n_always:
        return f"{text} Of these pairs, {always:,} {agreeing(always, 'does', 'do')} so in every snapshot."
    if not series.recurring:
        return text
    first = series.recurring[0]
    pair = members(series.grid, contingency_named(series.grid, first.failed))
    return f"{text} The most frequent pair is {pair}, in {count(first.n_snapshots, 'snapshot')}."


def _insecure(series: TimeSeries) -> str:
    rows = series.snapshots
    in_base = sum(row.base_peak > OVERLOADED for row in rows)
    if not (n := details(series).n_insecure):
        return ""
    how_many = f"at least {n:,}" if _is_filtered(series) else f"{n:,}"
    text = f"The {series.grid.words.grid} is not N-1 secure in {how_many} of the {count(len(rows), 'snapshot')}."
    return f"{text} The base case itself is overloaded in {count(in_base, 'snapshot')}." if in_base else text


def _at_risk(series: TimeSeries) -> str:
    if not series.links:
        return ""
    grid, first = series.grid, series.links[0]
    link = capital(link_title(grid, find_link(grid, first.link)))
    state = f"loaded above {_near_limit(series)}" if _near_limit(series) else "at risk"
    if details(series).n_most_at_risk > 1:
        among = count(first.n_snapshots, "snapshot")
        return f"{link} is among the {grid.words.links} that are {state} most often: in {among}."
    return f"{link} is {state} most often: in {count(first.n_snapshots, 'snapshot')}."
