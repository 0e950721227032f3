"""A cascade in words."""

from collections.abc import Sequence

import numpy as np

from cofail.arrays import largest, ranked
from cofail.failure.cascading import Cascade, CascadeStep
from cofail.model.grid import Grid
from cofail.model.words import agreeing, capital, count
from cofail.output.formats import amount, rated_level
from cofail.output.sentences.failure import NOT_SAFE
from cofail.output.sentences.names import link_list, link_title
from cofail.output.sentences.verdict import Verdict
from cofail.output.sentences.voltages import violation
from cofail.result import details
from cofail.security.rules import overloaded
from cofail.security.voltages import voltage_limits


def headline(result: Cascade) -> str:
    grid = details(result).grid
    words, lost = grid.words, lost_amount(grid, result.lost_load)
    if not result.converged:
        return _collapse(grid, len(result.rounds), sum(len(step.tripped) for step in result.rounds)).text
    if not result.rounds:
        return nothing_trips(grid, details(result).last).text
    tripped = count(sum(len(step.tripped) for step in result.rounds), words.link)
    shape = f"has split into {result.n_islands:,} islands" if result.n_islands > 1 else "is still in one piece"
    return (
        f"The cascade trips {tripped} in {count(len(result.rounds), 'round')}. "
        f"At the end the {words.grid} {shape}, and {lost} is lost. {_voltages(grid, details(result).last)}"
    ).strip()


def _collapse(grid: Grid, n_rounds: int, n_tripped: int) -> Verdict:
    after = f"After {count(n_tripped, grid.words.link)} {agreeing(n_tripped, 'has', 'have')} tripped"
    when = f"{after} in {count(n_rounds, 'round')}" if n_rounds else "Even before anything trips"
    return Verdict(f"{when}, no AC solution is found.", NOT_SAFE, "danger")


def _voltages(grid: Grid, stage: CascadeStep) -> str:
    """Name the worst voltage, since it trips nothing."""
    if (vm := stage.exact.vm) is None or not (beyond := voltage_limits(grid).violation(vm)).any():
        return ""
    node = largest(np.abs(beyond))
    return f"The voltage at {violation(grid, node, vm[node], vm[node] - beyond[node])}."


def _remaining(grid: Grid, stage: CascadeStep) -> str:
    return _voltages(grid, stage) or _still_overloaded(grid, stage)


def nothing_trips(grid: Grid, stage: CascadeStep) -> Verdict:
    if not stage.exact.converged:
        return _collapse(grid, 0, 0)
    lost, remaining = lost_amount(grid, stage.exact.lost_load), _remaining(grid, stage)
    lead = "Nothing trips" if remaining else f"No {grid.words.link} is overloaded, so nothing trips"
    if stage.exact.lost_load:
        return Verdict(f"{capital(lost)} is cut off, and nothing trips.", remaining, "danger")
    return Verdict(f"{lead}, and {lost} is lost.", remaining, "danger" if remaining else "calm")


def _still_overloaded(grid: Grid, stage: CascadeStep) -> str:
    """Name the overloads of the base case that are left when nothing trips any more."""
    links = ranked(stage.exact.loading(grid) * overloaded(grid, stage.exact.flow)).tolist()
    if not links:
        return ""
    at = rated_level(grid, links[0], stage.exact.flow[links[0]])
    stays = f"stays overloaded, at {at}" if len(links) == 1 else f"stay overloaded, at up to {at}"
    return f"{capital(link_list(grid, links))} {stays}, much as in the base case."


def unrated_note(grid: Grid) -> str:
    return "" if grid.is_rated else f"No {grid.words.link} of {grid.name} has a rating, so nothing can trip."


def without_ratings(grid: Grid, stage: CascadeStep) -> Verdict:
    lost = stage.exact.lost_load if stage.exact.converged else 0.0
    cut_off = f"{capital(lost_amount(grid, lost))} is cut off." if lost or stage.out else ""
    return Verdict.of(cut_off, unrated_note(grid), tone="danger" if lost else "calm")


def lost_amount(grid: Grid, lost: float) -> str:
    return f"{amount(grid, lost)} of {grid.words.demand}" if lost else f"no {grid.words.demand}"


def stage_verdict(grid: Grid, past: Sequence[CascadeStep]) -> Verdict:
    """Describe a cascade that is followed round by round. `past` holds its stages so far.

    Links are only ever switched off while the cascade still runs, so a switching after which nothing trips stopped it.
    """
    now, done = past[-1], len(past) - 1
    if not now.exact.converged:
        return _collapse(grid, done, sum(len(stage.tripping) for stage in past))
    lost, remaining = lost_amount(grid, now.exact.lost_load), _remaining(grid, now)
    tone = "danger" if remaining or now.exact.lost_load else "calm"
    if n := len(now.tripping):
        worst = now.tripping[0]
        name, at = link_title(grid, worst), rated_level(grid, worst, now.exact.flow[worst])
        lead = f"{capital(name)} carries {at}, and will trip next."
        if n > 1:
            lead = f"{count(n, grid.words.link)} will trip next, and the worst is {name}, at {at}."
        so_far = f"After {count(done, 'round')}, {lost} has been lost." if done else ""
        return Verdict.of(lead, so_far, foreseen(now), tone=tone, named=now.tripping[:1])
    if opened := now.opened[len(past[-2].opened) if done else 0 :]:
        return Verdict(
            f"Switching off {link_list(grid, opened)} stops the cascade, and {lost} is lost.", remaining, tone
        )
    n = sum(len(stage.tripping) for stage in past)
    tripped = f"{count(n, grid.words.link)} {agreeing(n, 'has', 'have')} tripped"
    return Verdict(f"The cascade ends after {count(done, 'round')}: {tripped}, and {lost} is lost.", remaining, tone)


def foreseen(stage: CascadeStep) -> str:
    n, seen = len(stage.tripping), len(stage.foreseen)
    if n == 1:
        return f"The sum of the single outages {'predicts' if seen else 'does not predict'} this trip."
    if seen == n:
        return f"The sum of the single outages predicts {'both' if n == 2 else f'all {n:,}'} trips."
    return f"The sum of the single outages predicts {seen or 'none'} of these {n:,} trips."


def round_loss(grid: Grid, before: CascadeStep, after: CascadeStep) -> str:
    """Say what one round loses, apart from what was lost before it."""
    if np.isnan(after.lost_before_opening):
        return "This round leaves no AC solution."
    more = after.lost_before_opening - before.exact.lost_load
    if more <= 1e-9 * after.lost_before_opening:
        return f"This round loses no {grid.words.demand}."
    total = f", which makes {amount(grid, after.lost_before_opening)} in all" if before.exact.lost_load else ""
    return f"This round loses {lost_amount(grid, more)}{total}."


def link_now(grid: Grid, link: int, stage: CascadeStep) -> str:
    if not stage.exact.converged:
        return ""
    return f"At this stage, {link_title(grid, link)} carries {rated_level(grid, link, stage.exact.flow[link])}."
