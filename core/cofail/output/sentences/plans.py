"""Plans of relief in words."""

from cofail.analysis.relief.plans import Plan
from cofail.analysis.relief.search import Relief
from cofail.model.contingency import find_member
from cofail.model.grid import Grid
from cofail.model.names import find_links
from cofail.model.words import agreeing, capital, count, listing, number, percent
from cofail.output.formats import amount
from cofail.output.sentences import relief as switching
from cofail.output.sentences.names import link_list, member_title
from cofail.result import details


def title(grid: Grid, plan: Plan) -> str:
    sources = "Generators" if grid.words.is_power else "Sources"
    titles = {
        "switching": "Switching alone",
        "generators": f"{sources} alone",
        "shedding": f"Shedding {grid.words.demand}",
    }
    return titles.get(plan.kind, f"Switching and {sources.lower()}")


def headline(relief: Relief) -> str:
    """State the trouble, and the most practical plan. With no plan, speak of switching."""
    trouble = _trouble(relief)
    if relief.plans:
        return f"{trouble} {sentence(relief, relief.plans[0])}"
    if details(relief).at_risk:
        return f"{trouble} No practical plan was found that helps."
    if details(relief).secure and relief.grid.is_rated:
        return f"No {relief.grid.words.link} is overloaded, now or after any one further outage that splits nothing."
    return " ".join(filter(None, [switching.headline(relief), _beyond_monitoring(relief), only_in_ac(relief)]))


def sentence(relief: Relief, plan: Plan) -> str:
    return " ".join(filter(None, [f"{capital(actions(relief.grid, plan))}.", outcome(relief, plan), in_ac(plan)]))


def actions(grid: Grid, plan: Plan) -> str:
    """Say what to do, as an order."""
    steps = [f"switch off {link_list(grid, find_links(grid, plan.open))}"] if plan.open else []
    for verb, sign, total in (("raise", 1, plan.up), ("lower", -1, plan.down)):
        if units := [name for name, change in plan.changes.items() if sign * change > 0]:
            which = member_title(grid, find_member(grid, f"gen:{units[0]}"))
            several = count(len(units), "generator" if grid.words.is_power else "source")
            steps.append(f"{verb} {which if len(units) == 1 else several} by {amount(grid, total)}")
    if plan.shed:
        steps.append(f"shed {amount(grid, plan.shed)} of {grid.words.demand}")
    return listing(steps)


def summary(grid: Grid, plan: Plan) -> str:
    """Give a plan's size and its result in a few words."""
    amounts = (("up", plan.up), ("down", plan.down), ("shed", plan.shed))
    parts = [f"{listing(plan.open)} off"] if plan.open else []
    parts += [f"{amount(grid, value)} {word}" for word, value in amounts if value]
    parts += (
        [] if plan.cost is None or not plan.changes else [f"generation cost {number(plan.cost, signed=True)} per hour"]
    )
    result = "Clears the overloads" if plan.clears else f"Leaves {count(len(plan.remaining), 'overload')}"
    checked = "" if plan.holds_in_ac is None else f". In AC: {ac_note(plan)}"
    return f"{capital(', '.join(parts))}. {result}{checked}."


def outcome(relief: Relief, plan: Plan) -> str:
    grid, known = relief.grid, details(relief)
    before, after = percent(known.overall_peak), percent(plan.peak)
    change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    text = f"The highest loading then {change}."
    if n := len(plan.remaining):
        state = "still at risk from one further outage" if known.secure else "overloaded afterwards"
        text += f" {capital(link_list(grid, find_links(grid, plan.remaining)))} {agreeing(n, 'is', 'are')} {state}"
        text += f", but {agreeing(n, 'is', 'are')} not monitored." if plan.clears else "."
    elif known.secure:
        text += f" No single further outage overloads any monitored {grid.words.link}."
    else:
        text += " No overload remains."
    if plan.below_minimum:
        text += f" The plan takes {listing(plan.below_minimum, 3)} below the minimum output."
    return text


def in_ac(plan: Plan) -> str:
    """Say whether the plan holds in AC. The text is empty if that was not checked."""
    if plan.holds_in_ac is None:
        return ""
    if plan.ac_peak is None:
        return "The plan does not hold in AC: no AC solution was found."
    verb = "holds" if plan.holds_in_ac else "does not hold"
    text = f"{verb} in AC, where the highest loading is {percent(plan.ac_peak)}"
    if n := plan.ac_voltages:
        return f"The plan {text}. In AC, {count(n, 'bus')} {agreeing(n, 'leaves its', 'leave their')} voltage limits."
    return f"The plan {text}."


def ac_note(plan: Plan) -> str:
    """Say the same in a few words, for a table."""
    if plan.holds_in_ac is None:
        return "not checked"
    if plan.ac_peak is None:
        return "no solution"
    voltages = f", {count(plan.ac_voltages, 'voltage violation')}" if plan.ac_voltages else ""
    return f"{'holds' if plan.holds_in_ac else 'does not hold'} ({percent(plan.ac_peak)}){voltages}"


def _trouble(relief: Relief) -> str:
    grid, known = relief.grid, details(relief)
    links = find_links(grid, known.at_risk if known.secure else relief.overloaded or known.unmonitored)
    if not links:
        return ""
    when = ", now or after one further outage" if known.secure else ""
    return f"{capital(link_list(grid, links))} {agreeing(len(links), 'is', 'are')} overloaded{when}."


def _beyond_monitoring(relief: Relief) -> str:
    if not (links := find_links(relief.grid, details(relief).unmonitored)):
        return ""
    which = link_list(relief.grid, links)
    return f"That leaves out {which}, which {agreeing(len(links), 'is', 'are')} overloaded but not monitored."


def only_in_ac(relief: Relief) -> str:
    """Warn of an outage that needs no plan in DC, and yet does not hold in AC."""
    known = details(relief)
    if known.holds_in_ac is not False or relief.plans or known.at_risk:
        return ""
    if known.ac_peak is None:
        return "However, no AC solution was found for this outage, and the plans are made only for DC overloads."
    return (
        f"However, in AC the highest loading is {percent(known.ac_peak)}, and the plans are made only for DC overloads."
    )
