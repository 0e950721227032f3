"""Which elements may fail, and how likely each is to."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError
from cofail.failure.risk.storms import Storm, is_geographic, places, shares_inside, under
from cofail.io.overlays.probabilities import Chance, chances_from_path, unavailability
from cofail.model.contingency import Contingency, Member, find_member, link_member
from cofail.model.grid import Grid
from cofail.model.names import shorten, switched_off, with_sections
from cofail.model.words import count, listing


@dataclass(frozen=True, eq=False)
class Hazards:
    """Each member fails by itself. No probability is 0."""

    members: tuple[Member, ...]
    probability: Floats

    def drawn(self, seed: int) -> Contingency:
        fails = np.random.default_rng(seed).random(len(self.members)) < self.probability
        return Contingency(tuple(self.members[k] for k in np.flatnonzero(fails).tolist()))


def chances_of(grid: Grid, probabilities: Any) -> list[Chance]:
    if isinstance(probabilities, str | os.PathLike):
        return chances_from_path(grid, probabilities)
    if not isinstance(probabilities, Mapping):
        raise CofailError(
            f"probabilities is a path or a mapping of elements to numbers, not {type(probabilities).__name__}."
        )
    for name, value in probabilities.items():
        if not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise CofailError(
                f"The probability of {shorten(str(name))} is {shorten(repr(value))}, and must be from 0 to 1."
            )
    return [Chance(str(name), float(value), "In probabilities") for name, value in probabilities.items()]


def hazards_of(
    grid: Grid, chances: Sequence[Chance] | None, storms: Sequence[Storm], *, may_miss: bool = False
) -> Hazards:
    """With neither chances nor storms, the grid's own outage rates count. Each cause acts by itself.

    A storm that touches no line is refused, unless it `may_miss`.
    """
    fails: dict[Member, float] = {}
    for chance in chances or ():
        if chance.element in switched_off(grid):
            continue
        try:
            members = [find_member(grid, name) for name in with_sections(grid, [chance.element])]
        except CofailError as error:
            raise CofailError(f"{chance.place}: {error}") from None
        member = members[0] if len(members) == 1 else Member(chance.element, Contingency(tuple(members)).links)
        if member in fails or Contingency((member,)).closed:
            problem = "is given twice" if member in fails else "switches a link on, which is no failure"
            raise CofailError(f"{chance.place}: {member.name} {problem}.")
        fails[member] = chance.probability
    by_link = [(under if may_miss else _of_storm)(grid, storm) for storm in storms]
    for values in by_link if storms or chances is not None else [_own(grid)]:
        for link in np.flatnonzero(values).tolist():
            before = fails.get(member := link_member(grid, link), 0)
            fails[member] = before + values[link] * (1 - before)
    order = sorted(filter(fails.get, fails), key=lambda member: (member.links, member.name))
    return Hazards(tuple(order), np.array([fails[member] for member in order], dtype=float))


def _of_storm(grid: Grid, storm: Storm) -> Floats:
    if not (inside := shares_inside(grid, storm)).any():
        (left, bottom), (right, top) = places(grid).min(axis=0), places(grid).max(axis=0)
        x, y, more = ("longitude", "latitude", " The radius is in km.") if is_geographic(grid) else ("X", "Y", "")
        raise CofailError(
            f"The storm {storm} touches no line. {grid.name} lies between {x} {left:.4g} and {right:.4g}, "
            f"and {y} {bottom:.4g} and {top:.4g}.{more}"
        )
    return storm.chances(inside)


def _own(grid: Grid) -> Floats:
    found = np.nan_to_num(unavailability(grid.links.outage_rate, grid.links.repair_hours))
    if not found.any():
        raise CofailError(f"{grid.name} has no outage rates. Give a storm, or a table of probabilities.")
    return found


def unknown_rates(grid: Grid) -> list[str]:
    """Name the links that cannot fail where the grid's own rates count."""
    names = [grid.link_ids[link] for link in np.flatnonzero(_own(grid) == 0)]
    which = f"{count(len(names), grid.words.link)} ({listing(names)})"
    meaning = f"Such a {grid.words.link} never fails first, though it can trip."
    return [f"The grid gives no outage rate for {which}. {meaning}"] if names else []
