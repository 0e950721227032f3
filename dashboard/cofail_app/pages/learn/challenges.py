"""The challenges. The solver judges each attempt, so every right answer counts and no wrong one does."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import cofail
from cofail.frontend.grids import find_link
from cofail.frontend.studies import details, overloaded, peak
from cofail.frontend.words import amount, number, percent

_REVERSED = "E-F"
_AGAIN = "Click a failed pipe to restore it, and try another pipe."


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
    noun: str = "pipe"
    """What the task calls a link."""

    @property
    def grid(self) -> cofail.Grid:
        return _grid(self.grid_name)

    def attempt(self, clicked: tuple[str, ...]) -> tuple[cofail.Failure, bool, str]:
        result = cofail.fail(self.grid, (*self.given, *clicked))
        restore = f"Click a {self.noun} again to restore it."
        if len(clicked) < self.clicks:
            return result, False, f"Now choose the second {self.noun}." if clicked else self.task
        if len(clicked) > self.clicks:
            allowed = f"one {self.noun}" if self.clicks == 1 else f"two {self.noun}s"
            return result, False, f"You may choose only {allowed}. {restore}"
        if details(result).is_split:
            return result, False, f"That splits the {self.grid.words.grid}, which has to stay in one piece. {restore}"
        return result, *self.judge(result)


_grid = cache(cofail.load)


def _overload(result: cofail.Failure) -> tuple[bool, str]:
    for name, flow in zip(result.failed, result.singles, strict=True):
        if overloaded(result.grid, flow).any():
            return False, f"The outage of pipe {name} causes an overload even alone."
    if not overloaded(result.grid, result.exact).any():
        return False, f"Not yet: the fullest pipe carries {percent(result.peak.exact)} of its rating. {_AGAIN}"
    alone = percent(max(peak(result.grid, flow) for flow in result.singles))
    return True, (
        f"With only one of the two pipes out, no pipe carries more than {alone} of its rating, "
        f"but with both out, a pipe carries {percent(result.peak.exact)}."
    )


def _save(result: cofail.Failure) -> tuple[bool, str]:
    before, after = percent(peak(result.grid, result.singles[0])), percent(result.peak.exact)
    if overloaded(result.grid, result.exact).any():
        return False, (
            f"Not yet: with {result.failed[-1]} switched off, the highest loading is {after}. "
            f"Click {result.failed[-1]} again to switch it on, and try another line."
        )
    return True, f"Switching off {result.failed[-1]} lowers the highest loading from {before} to {after}."


def _reverse(result: cofail.Failure) -> tuple[bool, str]:
    grid, k = result.grid, find_link(result.grid, _REVERSED)
    if _REVERSED in result.failed:
        return False, f"Pipe {_REVERSED} itself has to stay in service."
    if result.base[k] * result.exact[k] > -1e-9:
        return False, f"Not yet: {amount(grid, abs(result.exact[k]))} still runs the old way. {_AGAIN}"
    return True, f"{amount(grid, abs(result.exact[k]))} now runs the other way through pipe {_REVERSED}."


@cache
def _every_xi(grid: cofail.Grid) -> list[float]:
    return [pair.xi for links in combinations(grid.link_ids, 2) if (pair := cofail.fail(grid, links).pair)]


def _collective(result: cofail.Failure) -> tuple[bool, str]:
    assert result.pair
    xi, every = result.pair.xi, _every_xi(result.grid)
    if better := sum(other > xi * (1 + 1e-9) for other in every):
        return False, f"This pair has ξ = {number(xi)}, which is number {better + 1} among {len(every)} pairs. {_AGAIN}"
    return True, f"This pair has ξ = {number(xi)}, which is the largest among all {len(every)} pairs."


CHALLENGES = {
    "overload": Challenge(
        "Safe alone, not together",
        "No single outage overloads any of these oil pipes. Click two pipes whose outages together overload a pipe.",
        "Count the pipes that leave the main pump at node A.",
        "pipes",
        2,
        _overload,
    ),
    "save": Challenge(
        "Save the grid",
        "Line 4-14 has failed, and line 6-11 is overloaded. Click one more line to switch it off, "
        "so that no line is overloaded.",
        "Some of the power on the overloaded line comes from far away, and only passes through. "
        "Follow the arrows back from bus 14.",
        "case39",
        1,
        _save,
        given=("4-14",),
        noun="line",
    ),
    "reverse": Challenge(
        "Reverse a flow",
        f"Make the oil in pipe {_REVERSED} run the other way. To do so, click two other pipes to fail them.",
        "Cut off other supplies of node F, so that F has to draw oil from node E.",
        "pipes",
        2,
        _reverse,
        watch=_REVERSED,
    ),
    "collective": Challenge(
        "Where the naive sum is worst",
        "Click the two pipes for which the naive sum is least reliable. That is the pair with the largest "
        "collectivity ξ, which measures the error of the naive sum.",
        "Look for two pipes at one node, each of which is the main detour for the other. Try node E.",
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
