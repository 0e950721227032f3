"""The two lessons on planning a power grid. Every number in their text comes from the solver."""

from dataclasses import replace

import numpy as np

import cofail
from cofail.frontend.grids import OVERLOADED, doubled, find_link
from cofail.frontend.studies import details, highest_flows, overloaded, voltage_limits
from cofail.frontend.views import Band, Colouring, Panel, failure_maps
from cofail.frontend.words import amount, count, percent, voltage
from cofail_app.pages.learn.lesson import Lesson

_BANDS = (
    Band("never overloaded", "band-low", 2),
    Band("100–150%", "band-over", 5),
    Band("> 150%", "band-far", 7, telling=True),
)


def dc_and_ac() -> Lesson:
    result = cofail.fail(cofail.load("case39"), ["3-4", "15-16"], ac=True, slack="reference")
    assert result.ac
    grid, ac, lowest = result.grid, details(result.ac), int(result.ac.vm.argmin())
    bus, n_low = grid.node_ids[lowest], int((ac.violation < 0).sum())
    alone = min(single.vm.min() for single in ac.singles if single.vm is not None)
    limit = voltage_limits(grid).low[lowest]
    flows = replace(failure_maps.naive_and_exact(details(result))[1], title="DC model: both lines out", marks={})
    voltages = replace(failure_maps.naive_and_exact(ac, "bus_voltage")[1], title="AC model: both lines out", marks={})
    return Lesson(
        replace(result, ac=None),
        "case39",
        f"So far, all flows came from the linear DC model. With lines 3-4 and 15-16 both out, that model finds a "
        f"highest loading of {percent(result.peak.exact)}. What does the full AC model find?",
        ("The same: the grid is safe", "An overloaded line", "No overload, but voltages that are far too low"),
        1 if overloaded(grid, ac.exact.flow).any() else 2 if n_low else 0,
        f"No line is overloaded in AC either. But the voltage at bus {bus} falls to {voltage(result.ac.vm[lowest])}, "
        f"which is {percent(result.ac.vm[lowest])} of its nominal value. In all, {count(n_low, 'bus')} are below their "
        f"lower limit of {limit:g} p.u.",
        [flows, voltages],
        (
            "The DC model assumes that every bus has its nominal voltage, and it counts only active power, in MW. "
            "Loads also draw reactive power, in Mvar. Reactive power uses part of a line's rating, and it pulls the "
            "voltage down along the way.",
            f"Bus {bus} draws {grid.point.nodes.reactive_load[lowest]:.0f} Mvar. With both lines out, that reactive "
            "power has to come a long way, and the nearest generator cannot supply any more. With only one of the "
            f"two lines out, the lowest voltage is {voltage(alone)} That is only slightly too low.",
            "This lesson lets the reference generator supply any reactive power, as textbooks do. Within that "
            "generator's real limit, no AC solution is found at all.",
            "So a grid with no overload in DC can still be unsafe. Planners use DC to search millions of outages, and "
            "AC to check the most dangerous of them.",
        ),
        "ΔV ≈ (R · P + X · Q) / V",
        "ΔV is the drop in voltage along a line, and V is the voltage. R and X are the line's resistance and "
        "reactance. P and Q are the active and the reactive power. X is much larger than R, so Q matters most.",
        onward=("Try this in AC on Explore", "/", {"ac": "1", "colour": "bus_voltage", "slack": "reference"}),
    )


def second_circuit() -> Lesson:
    grid, weak, best = cofail.load("case39"), "23-24", "5-6"
    ranking, link = cofail.reinforce(grid, candidates=[best, weak], threads=1), find_link(grid, weak)
    before, (cured, worse) = ranking.excess.pair or 0, (option.excess.pair or 0 for option in ranking.options)
    highest, edited = highest_flows(grid), doubled(grid, [link])
    with_best = doubled(grid, [find_link(grid, best)])
    rise = highest_flows(with_best)[[with_best.link_ids.index(name) for name in grid.link_ids]] - highest
    drawn = int(np.where(highest > grid.ratings, rise, 0).argmax())

    def worst_loadings(title: str, shown: cofail.Grid, excess: float) -> Panel:
        loading = highest_flows(shown) / shown.ratings
        band = np.searchsorted([OVERLOADED, 1.5], loading)
        colours = Colouring("Worst loading", _BANDS, band, "percent", np.where(band > 0, loading, np.nan))
        return Panel(title, colours, note=f"excess {amount(grid, excess)}")

    return Lesson(
        cofail.fail(edited, []),
        "case39",
        "The map shows the lines that two outages can overload. Take each line's highest flow above its rating. "
        f"The sum is {amount(grid, before)}, and is called the excess. Line {weak} carries up to "
        f"{percent(highest[link] / grid.ratings[link])} of its rating, so a planner builds a second, equal circuit "
        "beside it. What happens to the excess?",
        ("The excess falls", "The excess stays the same", "The excess rises"),
        1 + int(np.sign(round(worse - before))),
        f"The excess rises from {amount(grid, before)} to {amount(grid, worse)}. A second circuit beside line {best} "
        f"would have cut it to {amount(grid, cured)}.",
        [worst_loadings(f"With a second circuit: beside {weak}", edited, worse)],
        (
            f"The second circuit can fail too. If it fails together with line 21-22, line {weak} is overloaded just as "
            "before. And if the old circuit fails instead, the new circuit takes the same overload. So the grid now "
            "has one more line that can be overloaded.",
            "Two parallel circuits also attract more power, which then loads the next lines. A second circuit beside "
            f"line {best} helps most lines, yet it raises the worst flow on line {grid.link_ids[drawn]} by "
            f"{amount(grid, rise[drawn])}.",
            "A new line can make a grid worse. This is the classic form of Braess's paradox. Planners therefore "
            "screen every proposal again, and do not simply double the fullest line.",
        ),
        "E = Σ max(0, F[l] − R[l])",
        "E is the excess, summed over all lines l. F[l] is the highest flow on line l after any two outages that leave "
        "the grid whole. R[l] is the line's rating.",
        watch=weak,
        before=(grid, worst_loadings("Worst case: any two outages", grid, before)),
        purpose="build a second circuit beside it",
        onward=("Rank all second circuits", "/screen", {"study": "reinforce"}),
    )
