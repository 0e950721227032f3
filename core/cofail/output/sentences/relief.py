"""Relief in words."""

from cofail.analysis.relief.search import Option, Redispatch, Relief
from cofail.model.grid import Grid
from cofail.model.words import count, listing, percent
from cofail.output.formats import amount, peak_text


def split_note(relief: Relief) -> str:
    """Say what the outage itself loses. The text is empty if nothing is lost."""
    if not relief.lost_load:
        return ""
    grid = relief.grid
    return f"The outage splits the network, which loses {amount(grid, relief.lost_load)} of {grid.words.demand}."


def headline(relief: Relief) -> str:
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


def option_sentence(relief: Relief, option: Option) -> str:
    before, after = (peak_text(relief.grid, peak) for peak in (relief.peak, option.peak))
    change = f"from {before} to {after}" if before != after else f"by {100 * (1 - option.peak / relief.peak):.2g}%"
    creates = f", but overloads {listing(option.creates, 3)}" if option.creates else ""
    return f"Opening {listing(option.open)} lowers the peak {change}{creates}."


def option_note(relief: Relief, option: Option) -> str:
    if option.creates:
        return f"overloads {listing(option.creates, 3)}"
    if option.n_overloads:
        return f"{count(option.n_overloads, 'overload')} left"
    return "clears all overloads" if relief.overloaded else ""


def redispatch_sentence(grid: Grid, plan: Redispatch) -> str:
    words = grid.words
    shed = f"shedding {amount(grid, plan.shed)} of {words.demand}" if plan.shed else f"shedding no {words.demand}"
    return (
        f"Changing {words.supply} by {amount(grid, plan.moved)} in all, up and down, and {shed}, "
        f"brings the peak to {percent(plan.peak)}."
    )
