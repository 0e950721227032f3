"""A screen and its relief in words and tables, the same in the command, on the page and in the report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cofail.analysis.screening.results import Islanding, Overload, OverloadedLink, Screen
from cofail.model.grid import Grid
from cofail.model.words import count, listing, percent
from cofail.output.formats import amount, peak_text
from cofail.result import details

if TYPE_CHECKING:
    from cofail.analysis.relief.search import Option, Redispatch, Relief

KINDS = {
    "New": "Neither the base case nor any one member of the outage overloads the link.",
    "Hidden": "New, and the single outages added up (the naive sum) stay within the rating.",
    "Inherited": "One member of the outage overloads the link alone.",
    "Existing": "The link is overloaded with nothing failed.",
}

CAUSES = {"bridge": "One link alone", "cut": "Two links together", "bridges": "Two bridges", "list": "List entry"}


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    numeric: Sequence[int]
    cases: Sequence[Overload | Islanding] = ()
    """What each row is about."""


def outage(row: Overload | Islanding) -> str:
    members = " + ".join(row.failed) if len(row.failed) <= 4 else listing(row.failed, 3)
    named = row.name and row.name != " + ".join(row.failed)
    return f"{row.name} ({members})" if named else members or "nothing"


def headline(result: Screen) -> tuple[str, str]:
    """The text and its tone. It claims nothing about what was not checked."""
    grid, counts = result.grid, result.counts
    if not grid.is_rated:
        return f"{grid.name} has no ratings to check, so this screen cannot say whether it is secure.", "surprise"
    cutting = counts.get("islanding_new_overload")
    if details(result).mode == "pairs":
        checked = count(counts.solvable, "double outage")
        whole = f"that {'leaves' if counts.solvable == 1 else 'leave'} the grid whole"
        text = f"Of the {checked} {whole}, {_causes(counts.new_overload)} an overload that neither single outage does."
        text += f" The naive sum hides one in {counts.hidden_new_overload:,}." * bool(counts.hidden_new_overload)
        if cutting is not None and (islanding := counts.islanding + counts.with_bridge):
            text += f" Of the {islanding:,} that island it, {_causes(cutting)} one."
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
    naive = f", where the naive sum says {_share(row.naive_loading)}" if len(row.failed) > 1 else ""
    return f"The worst is {outage(row)}, which puts {row.link} at {percent(row.loading)}{naive}."


def count_rows(result: Screen) -> list[tuple[str, str]]:
    def shown(label: str, n: int | None) -> str:
        if not result.grid.is_rated and ("overload" in label or "hidden" in label):
            return "no ratings"
        return "not solved" if n is None else f"{n:,}"

    counts, rows = result.counts, []
    if singles := result.single_counts:
        solved = singles.contingencies - singles.islanding * details(result).new_only
        rows = [
            ("Single outages solved", solved),
            ("… with an overload that the base case lacks", singles.new_overload),
        ]
    if details(result).mode == "pairs":
        rows += [
            ("Pairs that leave the grid whole", counts.solvable),
            ("… with a new overload", counts.new_overload),
            ("… with a hidden one", counts.hidden_new_overload),
            ("Pairs that cut the grid together", counts.islanding),
            ("Pairs with a bridge", counts.with_bridge),
            ("… of those two kinds, with a new overload", counts.islanding_new_overload),
            *([("Pairs with no solution", counts.singular)] if counts.singular else []),
        ]
    else:
        rows += [
            ("Outages solved", counts.contingencies),
            ("… that island the grid", counts.islanding),
            ("… with a new overload", counts.new_overload),
        ]
    return [(label, shown(label, n)) for label, n in rows]


def _share(loading: float) -> str:
    return percent(loading) if loading == loading else "no answer"


def _remarks(grid: Grid, row: Overload) -> str:
    remarks = ["hidden" if row.hidden else ""] if row.kind == "new" else [row.kind]
    if row.lost_load:
        remarks.append(f"loses {amount(grid, row.lost_load)}")
    elif row.lost_load is not None:
        remarks.append("rebalanced")
    return ", ".join(filter(None, remarks))


def overload_table(grid: Grid, rows: Sequence[Overload]) -> Table:
    cells = [
        [
            outage(row),
            row.link,
            percent(row.loading),
            _share(row.naive_loading),
            percent(row.prior_loading),
            _remarks(grid, row),
        ]
        for row in rows
    ]
    if all(len(row.failed) < 2 for row in rows):  # with one failure there is nothing to add up
        return Table(["Outage", "Overloads", "Exact", "Before", "Note"], [c[:3] + c[4:] for c in cells], (2, 3), rows)
    return Table(["Outage", "Overloads", "Exact", "Naive", "Before", "Note"], cells, (2, 3, 4), rows)


def link_table(grid: Grid, links: Sequence[OverloadedLink]) -> Table:
    cells = [
        [
            item.worst.link,
            outage(item.worst),
            percent(item.worst.loading),
            _share(item.worst.naive_loading),
            f"{item.n_outages:,}",
            f"{item.n_hidden:,}",
            _remarks(grid, item.worst),
        ]
        for item in links
    ]
    header = ["Overloaded", "Worst outage", "Exact", "Naive", "Outages", "Hidden", "Note"]
    return Table(header, cells, (2, 3, 4, 5), [item.worst for item in links])


def islanding_table(grid: Grid, rows: Sequence[Islanding]) -> Table:
    cells = [
        [
            outage(row),
            amount(grid, row.lost_load),
            amount(grid, row.lost_generation),
            CAUSES[row.cause],
            "new overload" if row.new_overload else "",
        ]
        for row in rows
    ]
    lost = [f"{word.capitalize()} lost" for word in (grid.words.demand, grid.words.supply)]
    return Table(["Outage", *lost, "Cut by", "Note"], cells, (1, 2), rows)


def of_kind(rows: Iterable[Overload], *kinds: str) -> list[Overload]:
    return [row for row in rows if row.kind in kinds]


def worst_of_each_link(rows: Iterable[Overload]) -> list[Overload]:
    """From rows that stand worst first."""
    found: dict[str, Overload] = {}
    for row in rows:
        found.setdefault(row.link, row)
    return list(found.values())


def relief_headline(relief: "Relief") -> str:
    grid, over = relief.grid, relief.overloaded
    if over:
        text = f"{listing(over, 3)} {'is' if len(over) == 1 else 'are'} overloaded."
    else:
        text = "Nothing is overloaded." if grid.is_rated else ""
    if relief.options:
        text += f" {option_sentence(relief, relief.options[0])}"
    elif over:
        text += " No further opening lowers the peak."
    return text.strip() or "No further opening lowers the largest flow."


def option_sentence(relief: "Relief", option: "Option") -> str:
    before, after = (peak_text(relief.grid, peak) for peak in (relief.peak, option.peak))
    change = f"from {before} to {after}" if before != after else f"by {100 * (1 - option.peak / relief.peak):.2g}%"
    creates = f", but overloads {listing(option.creates, 3)}" if option.creates else ""
    return f"Opening {listing(option.open)} lowers the peak {change}{creates}."


def option_note(relief: "Relief", option: "Option") -> str:
    if option.creates:
        return f"overloads {listing(option.creates, 3)}"
    if option.n_overloads:
        return f"{count(option.n_overloads, 'overload')} left"
    return "clears all overloads" if relief.overloaded else ""


def option_table(relief: "Relief", top: int | None = None) -> Table:
    rows = [[" + ".join(o.open), peak_text(relief.grid, o.peak), option_note(relief, o)] for o in relief.options[:top]]
    return Table(["Open", "Peak", "Note"], rows, (1,))


def redispatch_sentence(grid: Grid, plan: "Redispatch") -> str:
    words = grid.words
    shed = f"shedding {amount(grid, plan.shed)} of {words.demand}" if plan.shed else f"shedding no {words.demand}"
    return (
        f"Changing {words.supply} by {amount(grid, plan.moved)} in all, up and down, and {shed}, "
        f"brings the peak to {percent(plan.peak)}."
    )


def redispatch_table(grid: Grid, plan: "Redispatch", top: int | None = None) -> Table:
    rows = []
    for node in list(dict.fromkeys([*plan.changes, *plan.shed_at]))[:top]:
        shed = plan.shed_at.get(node, 0.0)
        moved = plan.changes.get(node, 0.0) - shed
        rows.append([node, amount(grid, moved, signed=True) if moved else "", amount(grid, shed) if shed else ""])
    return Table(["Node", grid.words.supply.capitalize(), "Shed"], rows, (1, 2))
