"""The challenges. The solver judges each attempt, so every right answer counts and no wrong one does."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import cofail
from cofail.analysis.effects import overloaded, peak
from cofail.model.names import find_link
from cofail.model.words import number, percent
from cofail.output.formats import amount
from cofail.output.sentences.failure import is_split

_SPLIT = (False, "That splits the network. Keep it in one piece.")
_REVERSED = "E-F"


@dataclass(frozen=True)
class Challenge:
    title: str
    task: str
    hint: str
    grid_name: str
    clicks: int
    judge: Callable[[cofail.Failure], tuple[bool, str]]
    """For a whole network with that many links clicked: whether it is solved, and why."""
    given: tuple[str, ...] = ()
    """Failed from the start."""
    watch: str | None = None
    minutes: int = 3

    @property
    def grid(self) -> cofail.Grid:
        return _grid(self.grid_name)

    def attempt(self, clicked: tuple[str, ...]) -> tuple[cofail.Failure, bool, str]:
        result = cofail.fail(self.grid, (*self.given, *clicked))
        if len(clicked) < self.clicks:
            return result, False, "Now choose the second link." if clicked else self.task
        if len(clicked) > self.clicks:
            allowed = "one link" if self.clicks == 1 else "two links"
            return result, False, f"Only {allowed} may be out. Click one again to restore it."
        return result, *(_SPLIT if is_split(result) else self.judge(result))


_grid = cache(cofail.load)


def _overload(result: cofail.Failure) -> tuple[bool, str]:
    for name, flow in zip(result.failed, result.singles, strict=True):
        if overloaded(result.grid, flow).any():
            return False, f"Failing {name} is not safe even alone."
    if not overloaded(result.grid, result.exact).any():
        return False, f"Not yet: the fullest pipe is at {percent(result.peak.exact)}. Restore one and try another."
    alone = percent(max(peak(result.grid, flow) for flow in result.singles))
    return True, f"Neither failure alone loads a pipe above {alone}. Together they reach {percent(result.peak.exact)}."


def _save(result: cofail.Failure) -> tuple[bool, str]:
    before, after = percent(peak(result.grid, result.singles[0])), percent(result.peak.exact)
    if overloaded(result.grid, result.exact).any():
        return False, f"Not yet: with {result.failed[-1]} open, the peak is {after}. Close it and try another."
    return True, f"Opening {result.failed[-1]} takes the peak from {before} to {after}."


def _reverse(result: cofail.Failure) -> tuple[bool, str]:
    grid, k = result.grid, find_link(result.grid, _REVERSED)
    if _REVERSED in result.failed:
        return False, f"Pipe {_REVERSED} itself has to stay open."
    if result.base[k] * result.exact[k] > -1e-9:
        return False, f"Not yet: {amount(grid, abs(result.exact[k]))} runs the old way. Restore one and try another."
    return True, f"{amount(grid, abs(result.exact[k]))} now runs the other way along {_REVERSED}."


@cache
def _every_xi(grid: cofail.Grid) -> list[float]:
    return [pair.xi for links in combinations(grid.link_ids, 2) if (pair := cofail.fail(grid, links).pair)]


def _collective(result: cofail.Failure) -> tuple[bool, str]:
    assert result.pair
    xi, every = result.pair.xi, _every_xi(result.grid)
    if better := sum(other > xi * (1 + 1e-9) for other in every):
        return False, f"This pair has ξ = {number(xi)}, which ranks {better + 1} of {len(every)}. Try another."
    return True, f"With ξ = {number(xi)}, this is the most collective of all {len(every)} pairs."


CHALLENGES = {
    "overload": Challenge(
        "Safe alone, not together",
        "No single failure overloads these oil pipes. Fail two that do it together.",
        "Count the pipes that leave the main pump, A.",
        "pipes",
        2,
        _overload,
    ),
    "save": Challenge(
        "Save the grid",
        "Line 4-14 has failed, and another is overloaded. Open one more line to cure that.",
        "Some of the power on the overloaded line comes from far away, and only passes through. "
        "Follow the arrows back from node 14.",
        "case39",
        1,
        _save,
        given=("4-14",),
    ),
    "reverse": Challenge(
        "Reverse a flow",
        f"Make the oil in pipe {_REVERSED} run the other way, by failing two other pipes.",
        "Starve node F, so that it has to draw from E.",
        "pipes",
        2,
        _reverse,
        watch=_REVERSED,
    ),
    "collective": Challenge(
        "The most collective pair",
        "Find the two pipes whose failures add up worst: the pair with the largest ξ.",
        "Look for two pipes that are each other's main detour, at a node whose third pipe is the long way round. "
        "Try node E.",
        "pipes",
        2,
        _collective,
    ),
}


@cache
def solutions(name: str) -> list[tuple[str, ...]]:
    """List every answer that is accepted."""
    challenge = CHALLENGES[name]
    free = [link for link in challenge.grid.link_ids if link not in challenge.given]
    return [links for links in combinations(free, challenge.clicks) if challenge.attempt(links)[1]]
