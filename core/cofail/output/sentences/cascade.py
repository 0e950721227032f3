"""A cascade in words."""

from cofail.analysis.cascading import Cascade, Stage
from cofail.model.grid import Grid
from cofail.model.words import count, listing
from cofail.output.formats import amount
from cofail.result import details


def headline(result: Cascade) -> str:
    grid = details(result).grid
    lost = f"{amount(grid, result.lost_load)} of {grid.words.demand} is lost"
    if not result.rounds:
        return f"No link is overloaded, so nothing trips, and {lost}."
    tripped = count(sum(len(step.tripped) for step in result.rounds), "link")
    return (
        f"The cascade trips {tripped} in {count(len(result.rounds), 'round')}. "
        f"It ends in {count(result.n_islands, 'island')}, and {lost}."
    )


def unrated_note(grid: Grid) -> str:
    return "" if grid.is_rated else f"No link of {grid.name} has a rating, so none can trip."


def link_names(grid: Grid, links: tuple[int, ...], most: int = 3) -> str:
    return listing([grid.link_ids[link] for link in links], most)


def stage_headline(grid: Grid, past: list[Stage]) -> str:
    """Describe a cascade that is followed round by round. `past` holds its stages so far."""
    now, done = past[-1], len(past) - 1
    lost = f"{amount(grid, now.lost_load)} of {grid.words.demand}" if now.lost_load else f"no {grid.words.demand}"
    if now.tripping:
        n, seen = len(now.tripping), len(now.foreseen)
        share = ("does not foresee that", "foresees that")[seen] if n == 1 else f"foresees {seen or 'none'} of them"
        lead = f"After round {done}, {lost} is lost. " if done else ""
        return f"{lead}{link_names(grid, now.tripping)} will trip next. The naive sum {share}."
    if len(now.opened) > (len(past[-2].opened) if done else 0):
        return f"Opening {link_names(grid, now.opened)} stops the cascade, with {lost} lost."
    tripped = count(sum(len(stage.tripping) for stage in past), "link")
    return f"The cascade ends after {count(done, 'round')}, with {tripped} tripped and {lost} lost."
