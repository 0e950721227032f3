"""A screen in words."""

from dataclasses import replace

from cofail.analysis.screening.results import Islanding, Overload, Screen
from cofail.model.grid import Grid
from cofail.model.words import count, listing, percent
from cofail.output.formats import PERCENT, amount
from cofail.result import details

KINDS = {
    "New": "Neither the base case nor any one member of the outage overloads the link.",
    "Hidden": "New, and the single outages added up (the naive sum) stay within the rating.",
    "Inherited": "One member of the outage overloads the link alone.",
    "Existing": "The link is overloaded with nothing failed.",
}

TERMS = {**KINDS, "Before": "The highest loading in the base case, or with one member of a group alone failed."}

NAIVE_LOADING = replace(PERCENT, missing="no answer")

CAUSES = {"bridge": "One link alone", "cut": "Two links together", "bridges": "Two bridges", "list": "List entry"}


def outage(row: Overload | Islanding) -> str:
    members = " + ".join(row.failed) if len(row.failed) <= 4 else listing(row.failed, 3)
    named = row.name and row.name != " + ".join(row.failed)
    return f"{row.name} ({members})" if named else members or "nothing"


def headline(result: Screen) -> tuple[str, str]:
    """Give the leading sentences and their tone. They claim nothing about what was not checked."""
    grid, counts = result.grid, result.counts
    if not grid.is_rated:
        return f"{grid.name} has no ratings to check, so this screen cannot say whether it is secure.", "surprise"
    cutting = counts.get("islanding_new_overload")
    if details(result).mode == "pairs":
        checked = count(counts.solvable, "double outage")
        whole = f"that {'leaves' if counts.solvable == 1 else 'leave'} the grid whole"
        text = f"Of the {checked} {whole}, {_causes(counts.new_overload)} an overload that neither single outage does."
        if counts.hidden_new_overload:
            text += f" The naive sum hides one in {counts.hidden_new_overload:,}."
        if cutting is not None and (islanding := counts.islanding + counts.with_bridge):
            text += f" Of the {islanding:,} that island it, {_causes(cutting)} one."
    elif details(result).mode == "triples":
        text = f"Of the {count(counts.solvable, 'triple outage')} that leave the grid whole, "
        text += f"{_causes(counts.new_overload)} an overload that no two of the three do."
    else:
        noun = "single outage" if details(result).mode == "singles" else "listed outage"
        text = f"Of the {count(counts.contingencies, noun)} solved, {_causes(counts.new_overload)} a new overload."
    if result.unsolved:
        text += f" {len(result.unsolved):,} could not be solved."
    if result.links:
        return text, "danger"
    if old := len(result.contingencies) or len({row.link for row in result.singles}):
        return f"{text} But {count(old, 'link')} can be overloaded by a single outage, or with none.", "danger"
    return text, "surprise" if result.notes else "calm"


def _causes(n: int) -> str:
    return f"{n:,} cause" if n > 1 else "1 causes" if n else "none causes"


def worst_case(result: Screen) -> str:
    if not result.links:
        return ""
    row = result.links[0].worst
    naive = f", where the naive sum says {NAIVE_LOADING(row.naive_loading)}" if len(row.failed) > 1 else ""
    return f"The worst is {outage(row)}, which puts {row.link} at {percent(row.loading)}{naive}."


def scope(result: Screen) -> str:
    """Say which outages were screened."""
    outages = {
        "pairs": "every single and double outage",
        "singles": "every single outage",
        "triples": "every triple outage",
        "list": "a list",
    }
    text = outages[details(result).mode]
    return f"{text}, new only" if details(result).new_only else text


def verdict(result: Screen) -> str:
    return f"{headline(result)[0]} {worst_case(result)}".strip()


def remarks(grid: Grid, row: Overload) -> str:
    found = ["hidden" if row.hidden else ""] if row.kind == "new" else [row.kind]
    if row.lost_load:
        found.append(f"loses {amount(grid, row.lost_load)}")
    elif row.lost_load is not None:
        found.append("rebalanced")
    return ", ".join(filter(None, found))
