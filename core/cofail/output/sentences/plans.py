"""Plans of relief in words."""

from cofail.model.grid import Grid
from cofail.model.names import find_links
from cofail.model.words import agreeing, capital, count, listing, number, percent
from cofail.output.sentences import relief as switching
from cofail.output.sentences.actions import phrases
from cofail.output.sentences.names import link_list
from cofail.planning.relief.plans import Plan
from cofail.planning.relief.search import Relief
from cofail.result import details

_FURTHER_IN_DC = "The further outages were checked only in DC."


def _further(grid: Grid) -> str:
    return f"further outage of one {grid.words.link} that leaves the {grid.words.grid} whole"


def title(grid: Grid, plan: Plan) -> str:
    return capital(remedy(grid, plan))


def remedy(grid: Grid, plan: Plan) -> str:
    """Name the kind of a plan, for the middle of a sentence."""
    return {
        "switching": "switching alone",
        "generators": f"{grid.words.generators} alone",
        "combined": f"switching and {grid.words.generators}",
        "shedding": "shedding load" if grid.words.is_power else "cutting the demand",
    }[plan.kind]


def headline(relief: Relief) -> str:
    """State the trouble, and the most practical plan. With no plan, speak of switching."""
    trouble = _trouble(relief)
    if relief.plans:
        return f"{trouble} {sentence(relief, relief.plans[0])}"
    if details(relief).at_risk:
        return f"{trouble} No practical plan was found that helps."
    if details(relief).secure and relief.grid.is_rated:
        safe = f"No {relief.grid.words.link} is overloaded, now or after any {_further(relief.grid)}."
        in_dc = _FURTHER_IN_DC if relief.grid.words.is_power else ""
        return " ".join(filter(None, [safe, in_dc, only_in_ac(relief)]))
    return " ".join(filter(None, [switching.headline(relief), _beyond_monitoring(relief), only_in_ac(relief)]))


def sentence(relief: Relief, plan: Plan) -> str:
    return " ".join(filter(None, lead_and_rest(relief, plan)))


def lead_and_rest(relief: Relief, plan: Plan) -> tuple[str, str]:
    """Say what to do, and then what comes of it. That a plan fails in AC is said with the order itself."""
    order = f"{capital(listing(phrases(plan.actions, relief.grid.words, grid=relief.grid)))}."
    in_dc, checked = outcome(relief, plan), ac_sentence(relief, plan)
    if not (plan.clears and plan.holds_in_ac is False):
        return order, f"{in_dc} {checked}".strip()
    sound = next((other for other in relief.plans if other.clears and other.holds_in_ac), None)
    instead = f" The plan “{title(relief.grid, sound)}” holds in AC." if sound else ""
    return f"{order} {checked}", f"{in_dc}{instead}"


def summary(relief: Relief, plan: Plan) -> str:
    """Give a plan's size and its result in a few words."""
    grid, n = relief.grid, len(plan.remaining)
    said = [f"{capital(', '.join(phrases(plan.actions, grid.words)))}."]
    if plan.cost and plan.changes:
        change = "rises" if plan.cost > 0 else "falls"
        said.append(f"The hourly cost of generation {change} by {number(abs(plan.cost))}, in the file's currency.")
    if plan.clears:
        said.append("The overloads are cleared.")
    elif details(relief).secure:
        said.append(f"One further outage can still overload {count(n, grid.words.link)}.")
    else:
        said.append(f"{count(n, 'overload')} {agreeing(n, 'remains', 'remain')}.")
    return " ".join(said)


def outcome(relief: Relief, plan: Plan) -> str:
    grid, facts = relief.grid, details(relief)
    before, after = percent(facts.overall_peak), percent(plan.peak)
    change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    text = f"{'The' if plan.holds_in_ac is None else 'In DC, the'} highest loading then {change}."
    if n := len(plan.remaining):
        state = "still at risk from one further outage" if facts.secure else "overloaded afterwards"
        text += f" {capital(link_list(grid, find_links(grid, plan.remaining)))} {agreeing(n, 'is', 'are')} {state}"
        text += f", but {agreeing(n, 'is', 'are')} not monitored." if plan.clears else "."
    elif facts.secure:
        text += f" No {_further(grid)} overloads a monitored {grid.words.link}."
    else:
        text += " No overload remains."
        if plan in facts.made_for_ac:
            text += " The plan does more than DC asks for, because AC needs more."
    if plan.below_minimum:
        text += f" The plan takes {listing(plan.below_minimum, 3)} below the minimum output."
    return text


def ac_sentence(relief: Relief, plan: Plan) -> str:
    """Say whether the plan holds in AC. The text is empty if that was not checked."""
    if plan.holds_in_ac is None:
        return ""
    is_secure = details(relief).secure
    if plan.ac_peak is None:
        return "The plan does not hold in AC: no AC solution was found."
    peak, n = percent(plan.ac_peak), plan.ac_voltages
    voltages = f"{count(n, 'bus')} {agreeing(n, 'has', 'have')} a new or worsened voltage violation" if n else ""
    if not plan.holds_in_ac:
        text = f"The plan does not hold in AC, where the highest loading is {peak}"
        text += f" and {voltages}." if voltages else "."
    elif is_secure or voltages:
        text = f"In AC, the highest loading is {peak}{' before any further outage' if is_secure else ''}"
        text += f", but {voltages}." if voltages else "."
    else:
        text = f"The plan holds in AC, where the highest loading is {peak}."
    return f"{text} {_FURTHER_IN_DC}" if is_secure else text


def ac_note(relief: Relief, plan: Plan) -> str:
    """Say the same in a few words, for a table."""
    if plan.holds_in_ac is None:
        return "not checked"
    if plan.ac_peak is None:
        return "no solution"
    when = " before a further outage" if details(relief).secure else ""
    voltages = f", {count(plan.ac_voltages, 'voltage violation')}" if plan.ac_voltages else ""
    return f"{'no overload' if plan.holds_in_ac else 'overloaded'}{when} ({percent(plan.ac_peak)}){voltages}"


def _trouble(relief: Relief) -> str:
    grid, facts = relief.grid, details(relief)
    links = find_links(grid, facts.at_risk if facts.secure else relief.overloaded or facts.unmonitored)
    if not links:
        return ""
    when = ", now or after one further outage" if facts.secure else ""
    return f"{capital(link_list(grid, links))} {agreeing(len(links), 'is', 'are')} overloaded{when}."


def _beyond_monitoring(relief: Relief) -> str:
    if not (links := find_links(relief.grid, details(relief).unmonitored)):
        return ""
    which = link_list(relief.grid, links)
    return f"That leaves out {which}, which {agreeing(len(links), 'is', 'are')} overloaded but not monitored."


def only_in_ac(relief: Relief) -> str:
    """Warn of an outage that needs no plan in DC, and yet does not hold in AC."""
    facts = details(relief)
    if facts.holds_in_ac is not False or relief.plans or facts.at_risk:
        return ""
    if facts.ac_peak is None:
        return "However, no AC solution was found for this outage, and the plans are made only for DC overloads."
    return (
        f"However, in AC the highest loading is {percent(facts.ac_peak)}, and the plans are made only for DC overloads."
    )
