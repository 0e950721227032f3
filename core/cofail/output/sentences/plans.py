"""Plans of relief in words. Where a plan has an AC solution, AC gives its one highest loading."""

import numpy as np

from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_links
from cofail.model.words import agreeing, capital, count, listing, number, percent
from cofail.output.formats import voltage
from cofail.output.sentences import relief as switching
from cofail.output.sentences.actions import orders
from cofail.output.sentences.names import link_list
from cofail.output.sentences.verdict import Verdict
from cofail.planning.relief.plans import Plan
from cofail.planning.relief.search import Relief
from cofail.powerflow.setpoints import has_steps
from cofail.result import details
from cofail.security.voltages import voltage_limits

_FURTHER_IN_DC = "The further outages were checked only in DC."


def action_names(grid: Grid) -> dict[str, str]:
    """Name each kind of action, for the middle of a sentence."""
    return {
        "switch": "switching",
        "split": f"{grid.words.node} splitting",
        "shift": "phase shifters",
        "hvdc": "HVDC",
        "voltage": "voltage control",
        "generators": grid.words.generators,
        "shed": "shedding load" if grid.words.is_power else "cutting the demand",
    }


def _further(grid: Grid) -> str:
    return f"further outage of one {grid.words.link} that leaves the {grid.words.grid} whole"


def title(grid: Grid, plan: Plan) -> str:
    return capital(remedy(grid, plan))


def remedy(grid: Grid, plan: Plan) -> str:
    """Name the kind of a plan, for the middle of a sentence."""
    names = [action_names(grid)[family] for family in (["shed"] if plan.shed_at else plan.uses)]
    alone = " alone" if len(names) == 1 and not (plan.shed_at or plan.below_minimum) else ""
    return f"{listing(names, len(names))}{alone}{', with a shutdown' if plan.below_minimum else ''}"


def shown_peak(plan: Plan) -> float:
    """Give the highest loading that every sentence, card, map and table shows for a plan."""
    return plan.peak if plan.ac_peak is None else plan.ac_peak


def is_enough(plan: Plan) -> bool:
    """Where a plan was checked in AC, AC decides."""
    return plan.clears if plan.holds_in_ac is None else plan.holds_in_ac


def headline(relief: Relief) -> str:
    return overview(relief).text


def overview(relief: Relief) -> Verdict:
    """State the trouble, and the most practical plan. With no plan, speak of switching."""
    if not relief.plans:
        return without_plan(relief)
    said = verdict(relief, relief.plans[0]).inserting(0, trouble(relief))
    return said if is_enough(relief.plans[0]) else said.inserting(1, "No plan was found that is enough.")


def without_plan(relief: Relief) -> Verdict:
    facts, grid = details(relief), relief.grid
    if not facts.now.clears or facts.now.holds_in_ac is False:
        return Verdict.of(trouble(relief), "No practical plan was found that helps.", facts.obstacle)
    if facts.secure and grid.is_rated:
        safe = f"No {grid.words.link} is overloaded, now or after any {_further(grid)}."
        return Verdict.of(safe, _FURTHER_IN_DC if grid.words.is_power and facts.now.holds_in_ac is None else "")
    first, *others = switching.sentences(relief)
    old = "The outage causes and worsens no overload, so it needs no plan." if relief.overloaded else ""
    return Verdict.of(first, old, _beyond_monitoring(relief), *others)


def sentence(relief: Relief, plan: Plan) -> str:
    return verdict(relief, plan).text


def verdict(relief: Relief, plan: Plan) -> Verdict:
    """Say what to do, and then what comes of it."""
    steps, grid = orders(relief.grid, plan.actions), relief.grid
    order, facts, instead = f"{capital(listing(steps, len(steps)))}.", details(relief), ""
    if not is_enough(plan):
        first = relief.plans[0]
        instead = f"The plan “{title(grid, first)}” is enough." if is_enough(first) else facts.obstacle
    if plan.holds_in_ac is None:
        results = [_in_dc(relief, plan, "The"), _FURTHER_IN_DC if facts.secure and grid.words.is_power else ""]
    elif plan.holds_in_ac:
        results = [_in_ac(relief, plan), "" if plan.clears else _in_dc(relief, plan, "In DC, the")]
    else:
        results = [f"The plan does not hold in AC: {_violations(grid, plan)}".removesuffix(".") + "."]
    return Verdict.of(order, *results, instead, *cautions(relief, plan))


def cautions(relief: Relief, plan: Plan) -> list[str]:
    """List what an operator has to know before relying on a plan."""
    grid, said = relief.grid, []
    if plan.below_minimum:
        units = agreeing(len(plan.below_minimum), grid.words.generator, grid.words.generators)
        said.append(
            f"The plan shuts down {units} {listing(plan.below_minimum, 3)}, "
            "because no plan was found with every minimum output kept."
        )
    said += [
        f"Other generators have to cover {grid.words.amount(one.excess)} of losses, for which those at the "
        "reference bus have no room."
        for one in plan.ac_references
        if one.excess
    ]
    if plan.splits and grid.words.is_power:
        said.append(f"The plan assumes that bus {listing(list(plan.splits))} has a second busbar.")
    if fixed := [name for name in plan.shunts if not has_steps(grid, name)]:
        said.append(f"The plan assumes that the fixed shunt {listing(fixed, 3)} can be switched off.")
    if plan.holds_in_ac and plan.ac_vm is not None:
        outside = np.flatnonzero(voltage_limits(grid).violation(plan.ac_vm[: len(grid.nodes)])).tolist()
        if names := listing([grid.node_ids[node] for node in outside], 3):
            buses = agreeing(len(outside), "bus", "buses")
            said.append(f"The plan does not cure the voltage violation that the base case has at {buses} {names}.")
    if n := len(plan.exposes):
        which = (
            f"{grid.words.link} {plan.exposes[0]}"
            if n == 1
            else f"one of {n} {grid.words.links} ({listing(plan.exposes, 3)})"
        )
        model = " in DC" if grid.words.is_power else ""
        said.append(
            f"The plan brings a new risk: if {which} failed too, that would cause an overload{model} or split the "
            f"{grid.words.grid}."
        )
    return said


def summary(relief: Relief, plan: Plan) -> str:
    """Give a plan's size in a few words."""
    said = [f"{capital(', '.join(orders(relief.grid, plan.actions)))}."]
    if plan.cost and plan.changes:
        change = "rises" if plan.cost > 0 else "falls"
        said.append(f"The hourly cost of generation {change} by {number(abs(plan.cost))}, in the file's currency.")
    return " ".join(said)


def result_note(relief: Relief, plan: Plan) -> str:
    """Give a plan's result in a few words, for a card or a table."""
    if plan.holds_in_ac is None:
        n, what = len(plan.remaining), "at risk from a further outage" if details(relief).secure else "overloaded"
        return "clears the overloads" if plan.clears else f"leaves {count(n, relief.grid.words.link)} {what}"
    if plan.holds_in_ac:
        return "holds in AC"
    if plan.ac_peak is None:
        return "has no AC solution"
    left = {
        "overload": plan.ac_overloads,
        "voltage violation": plan.ac_violations,
        "unsafe further outage": plan.ac_further,
    }
    parts = [count(len(items), noun) for noun, items in left.items() if items]
    return f"leaves {listing(parts)} in AC" if parts else "has no stable AC solution"


def _change(before: float, after: float) -> str:
    first, then = percent(before), percent(after)
    return f"stays at {then}" if first == then else f"goes from {first} to {then}"


def _in_dc(relief: Relief, plan: Plan, lead: str) -> str:
    grid, facts = relief.grid, details(relief)
    if n := len(plan.remaining):
        state = "still at risk from one further outage" if facts.secure else "overloaded afterwards"
        left = f"{_links(grid, plan.remaining)} {agreeing(n, 'is', 'are')} {state}"
        left += f", but {_excuse(grid, n)}" if plan.clears else ""
    elif facts.secure:
        left = f"no {_further(grid)} overloads a monitored {grid.words.link}"
    else:
        left = "no overload remains"
    return f"{lead} highest loading then {_change(facts.now.peak, plan.peak)}, and {left}."


def _excuse(grid: Grid, n: int) -> str:
    old = f"{agreeing(n, 'was', 'were')} overloaded in the base case already"
    return old if grid.monitored.all() else f"{agreeing(n, 'is', 'are')} not monitored or {old}"


def _in_ac(relief: Relief, plan: Plan) -> str:
    grid, now, peak = relief.grid, details(relief).now, shown_peak(plan)
    if details(relief).secure:
        harm = "causes an overload" if grid.monitored.all() else f"overloads a monitored {grid.words.link}"
        left = f"no single further outage that leaves the {grid.words.grid} whole {harm}"
    elif peak > OVERLOADED:
        left = f"each {grid.words.link} that is still overloaded {_excuse(grid, 1)}"
    elif now.ac_peak is None or now.ac_violations:
        left = "no new voltage violation is left, and no overload remains"
    else:
        left = "no overload remains"
    left = left if ", and " in left else f"and {left}"
    if now.ac_peak is None:
        return f"In AC, the highest loading is then {percent(peak)}, {left}."
    if not grid.is_rated:
        return "In AC, no new voltage violation then remains."
    return f"In AC, the highest loading then {_change(now.ac_peak, peak)}, {left}."


def _links(grid: Grid, names: tuple[str, ...]) -> str:
    """A link that a plan switches on is no link of the grid yet."""
    return link_list(grid, find_links(grid, names)) if set(names) <= set(grid.link_ids) else listing(names)


def _violations(grid: Grid, plan: Plan) -> str:
    """Name the worst of each kind of violation that AC shows."""
    if plan.ac_peak is None:
        return "no AC solution was found"
    parts = ["an island that the outage cuts off has no solution"] if plan.ac_blackout else []
    for link, loading in list(plan.ac_overloads.items())[:1]:
        more = f" (the worst of {n} overloads)" if (n := len(plan.ac_overloads)) > 1 else ""
        parts.append(f"{_links(grid, (link,))} carries {percent(loading)} of its rating{more}")
    for node, vm in list(plan.ac_violations.items())[:1]:
        more = f" (the worst of {n} violations)" if (n := len(plan.ac_violations)) > 1 else ""
        parts.append(f"bus {node} has a voltage of {voltage(vm)}{more}")
    if n := len(plan.ac_further):
        parts.append(
            f"{count(n, 'further outage')} ({listing(plan.ac_further, 3)}) {agreeing(n, 'has', 'have')} "
            "a violation or no solution"
        )
    return listing(parts) or "the only solution that was found lies beyond the point of voltage collapse"


def trouble(relief: Relief) -> str:
    """Say what a plan has to clear. The text is empty if there is nothing."""
    grid, facts = relief.grid, details(relief)
    in_ac, links = _trouble_in_ac(relief), find_links(grid, facts.at_risk)
    if not links or (in_ac and facts.now.ac_peak is not None and not facts.secure):
        return in_ac
    if in_ac and not facts.secure:
        return f"{in_ac[:-1]}, and in DC {link_list(grid, links)} {agreeing(len(links), 'is', 'are')} overloaded."
    when = (
        ", now or after one further outage"
        if facts.secure
        else " in DC, but not in AC"
        if facts.now.holds_in_ac
        else ""
    )
    return f"{capital(link_list(grid, links))} {agreeing(len(links), 'is', 'are')} overloaded{when}."


def _beyond_monitoring(relief: Relief) -> str:
    if not (links := find_links(relief.grid, details(relief).unmonitored)):
        return ""
    which = link_list(relief.grid, links)
    return f"{capital(which)} {agreeing(len(links), 'is', 'are')} overloaded but not monitored."


def _trouble_in_ac(relief: Relief) -> str:
    """Say what AC shows of the outage with no plan. The text is empty if AC shows nothing, or was not solved."""
    now = details(relief).now
    if now.holds_in_ac is not False:
        return ""
    if now.ac_peak is None:
        return "No AC solution was found for this outage."
    return f"In AC, {_violations(relief.grid, now)}".removesuffix(".") + "."
