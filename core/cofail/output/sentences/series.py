"""A time series in words."""

import numpy as np

from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_link
from cofail.model.words import Words, agreeing, capital, count, percent
from cofail.output.formats import amount
from cofail.output.sentences import ac_screen
from cofail.output.sentences.failure import Verdict
from cofail.output.sentences.names import contingency_named, link_title, members, with_out
from cofail.result import details
from cofail.studies.series.history import History
from cofail.studies.series.results import TimeSeries


def headline(series: TimeSeries) -> Verdict:
    grid, rows = series.grid, series.snapshots
    if not grid.is_rated:
        text = f"{grid.name} has no ratings to check, so this study cannot say whether it is secure."
        return Verdict(text, "", "surprise")
    findings = list(
        filter(None, [_worst(series), _highest(series), _recurring(series), _insecure(series), _at_risk(series)])
    )
    in_ac = {index: ac_screen.headline(study) for index, study in (series.ac or {}).items()}
    gaps = []
    if n := sum(bool(row.warning) for row in rows):
        gaps.append(f"There is a warning for {count(n, 'snapshot')}.")
    if details(series).new_only:
        gaps.append(
            f"This result leaves out the outages that split the {grid.words.grid}, and the overloads that a second "
            "outage only worsens. So the true loadings can be higher."
        )
    lead, *points = [
        *(findings or [f"In the DC model, nothing is overloaded in any of the {count(len(rows), 'snapshot')}."]),
        *(_in_ac(series, index, said) for index, said in in_ac.items()),
        *gaps,
    ]
    is_grave = findings or any(said.tone == "danger" for said in in_ac.values())
    return Verdict(
        lead, " ".join(points), "danger" if is_grave else "surprise" if gaps else "calm", points=tuple(points)
    )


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
    text += ", generators included," if known.with_generators else ""
    text += f" in {count(len(rows), 'snapshot')}" + (f" of {profile_name}" if profile_name else "")
    text += f", from {rows[0].label} to {rows[-1].label}" if len(rows) > 1 else f", {rows[0].label}"
    if in_ac := list((series.ac or {}).values()):
        text += f", with the worst {len(in_ac)} also in AC" if len(in_ac) > 1 else ", with the worst also in AC"
        text += "" if details(in_ac[0]).q_limits else " without reactive limits"
    return f"{text}, new overloads only" if known.new_only else text


def about_tables(words: Words) -> dict[str, str]:
    """Explain the columns of the recurring pairs, of the worst snapshots and of the links at risk."""
    return {
        "recurring": "“Snapshots” counts those in which the pair causes a new overload. "
        "The other columns show the pair's worst new overload.",
        "worst": "“N-1 cases” and “N-2 cases” count the single outages and the pairs that cause a new overload.",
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
        f"The worst new overload is in snapshot {worst.index} ({worst.label}). "
        f"{failed}, {link} carries {percent(worst.loading)} of its rating."
    )


def peak_title(series: TimeSeries) -> str:
    """Name a snapshot's peak. A study of new overloads alone does not know the highest loading."""
    return "Worst overload found" if details(series).new_only else "Highest loading"


def _highest(series: TimeSeries) -> str:
    """Give the highest loading, where that is not a pair's new overload."""
    row = max(series.snapshots, key=lambda row: row.peak)
    if row.peak <= max(OVERLOADED, *((other.loading or 0) + 0.005 for other in series.snapshots)):
        return ""
    return (
        f"A {series.grid.words.link} that is overloaded in the base case or by one outage reaches "
        f"{percent(row.peak)} of its rating, in snapshot {row.index} ({row.label})."
    )


def _recurring(series: TimeSeries) -> str:
    if not (n := series.n_pairs):
        return ""
    text = (
        f"Over the {count(len(series.snapshots), 'snapshot')}, {count(n, 'different pair')} of outages (N-2) "
        f"{agreeing(n, 'causes', 'cause')} a new overload."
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
    if not (n := sum(row.base_peak > OVERLOADED or row.n_singles > 0 for row in rows)):
        return ""
    text = f"The {series.grid.words.grid} is not N-1 secure in {n:,} of the {count(len(rows), 'snapshot')}."
    return f"{text} The base case itself is overloaded in {count(in_base, 'snapshot')}." if in_base else text


def _at_risk(series: TimeSeries) -> str:
    if not series.links:
        return ""
    grid, first = series.grid, series.links[0]
    link = capital(link_title(grid, find_link(grid, first.link)))
    return f"{link} is at risk most often: in {count(first.n_snapshots, 'snapshot')}."
