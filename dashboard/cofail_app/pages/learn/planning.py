"""The two lessons on planning a power grid. Every number in their text comes from the solver."""

from dataclasses import replace

import numpy as np

import cofail
from cofail.frontend.grids import doubled, find_link
from cofail.frontend.studies import details, overloaded, voltage_limits
from cofail.frontend.views import Panel, failure_maps
from cofail.frontend.words import amount, count, level, listing, percent, rated_level, voltage
from cofail_app.pages.learn.lesson import Lesson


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
        "With lines 3-4 and 15-16 both out, the linear DC model of the earlier lessons finds a highest loading of "
        f"{percent(result.peak.exact)}. What does the full AC model find?",
        ("The same: the grid is safe", "An overloaded line", "No overload, but voltages that are far too low"),
        1 if overloaded(grid, ac.exact.flow).any() else 2 if n_low else 0,
        f"No line is overloaded in AC either, but the voltage at bus {bus} falls to {voltage(result.ac.vm[lowest])}, "
        f"which is {percent(result.ac.vm[lowest])} of its nominal value. In all, {count(n_low, 'bus')} are below their "
        f"lower limit of {limit:g} p.u.",
        [flows, voltages],
        (
            "The DC model assumes that every bus has its nominal voltage, and it counts only active power, in MW. "
            "Loads also draw reactive power, in Mvar. Reactive power uses part of a line's rating, and it pulls the "
            "voltage down along the way.",
            f"Bus {bus} draws {grid.point.nodes.reactive_load[lowest]:.0f} Mvar. With both lines out, that reactive "
            "power has to come a long way, and the nearest generator cannot supply any more. With only one of the "
            f"two lines out, the lowest voltage is {voltage(alone)}, just below the limit of {limit:g} p.u.",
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
    grid, pair = cofail.load("case_RTS_GMLC"), ["312-323", "313-323"]
    twin, victim, best = "311-314", "314-316", "312-323"
    ranking, link = cofail.reinforce(grid, candidates=[best, twin], threads=1), find_link(grid, victim)
    excess = {option.double: amount(grid, option.excess.pair or 0) for option in ranking.options}
    edited = doubled(grid, [find_link(grid, twin)])
    without, with_twin = cofail.fail(grid, pair), cofail.fail(edited, pair)
    before, after = (abs(float(result.exact[link])) for result in (without, with_twin))

    def panel(title: str, result: cofail.Failure) -> Panel:
        return replace(failure_maps.naive_and_exact(details(result))[1], title=title, marks={})

    return Lesson(
        cofail.fail(edited, []),
        grid.name,
        f"With lines {listing(pair)} out, line {victim} carries {rated_level(grid, link, before)}, and passes power "
        f"on to line {twin}. What happens on line {victim} if a planner builds a second circuit beside line {twin}?",
        ("The flow falls", "The flow stays the same", "The flow rises"),
        1 + int(np.sign(round(after - before))),
        f"With the second circuit, line {victim} carries {rated_level(grid, link, after)}, where it carried "
        f"{level(grid, link, before)} before. The new line has made the overload worse.",
        [failure_maps.with_added(edited, panel("With two circuits", with_twin), [len(grid.links)])],
        (
            "Two parallel circuits have half the reactance of one circuit. So the route through bus 314 becomes "
            f"easier, and draws {amount(grid, after - before)} more through line {victim}, which was not reinforced.",
            "A new line can make a grid worse. This is the classic form of Braess's paradox.",
            "Planners therefore screen every proposal against all pairs of outages. They add up each line's highest "
            "flow above its rating, and call the sum the excess. This circuit raises the excess from "
            f"{amount(grid, ranking.excess.pair or 0)} to {excess[twin]}. A second circuit beside line {best} would "
            f"cut the excess to {excess[best]}.",
        ),
        "E = Σ max(0, F[l] − R[l])",
        "E is the excess, summed over all lines l. F[l] is the highest flow on line l after any two outages that leave "
        "the grid whole. R[l] is the line's rating. A second circuit and its twin count once.",
        watch=twin,
        named=(victim,),
        framed=(*pair, twin, victim),
        before=(grid, panel("Before", without)),
        purpose="build a second circuit beside it",
        onward=("Rank all second circuits", "/screen", {"study": "reinforce"}),
    )
