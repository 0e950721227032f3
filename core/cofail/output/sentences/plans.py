"""Plans of relief in words."""

from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_links
from cofail.model.words import agreeing, capital, count, listing, number, percent
from cofail.output.sentences import relief as switching
from cofail.output.sentences.actions import phrases
from cofail.output.sentences.names import link_list
from cofail.output.sentences.verdict import Verdict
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
    return overview(relief).text


def overview(relief: Relief) -> Verdict:
    """State the trouble, and the most practical plan. With no plan, speak of switching."""
    return verdict(relief, relief.plans[0]).inserting(0, _trouble(relief)) if relief.plans else without_plan(relief)


def without_plan(relief: Relief) -> Verdict:
    if details(relief).at_risk:
        return Verdict.of(_trouble(relief), "No practical plan was found that helps.")
    if details(relief).secure and relief.grid.is_rated:
        safe = f"No {relief.grid.words.link} is overloaded, now or after any {_further(relief.grid)}."
        return Verdict.of(safe, only_in_ac(relief), _FURTHER_IN_DC if relief.grid.words.is_power else "")
    first, *others = switching.sentences(relief)
    return Verdict.of(first, only_in_ac(relief), _beyond_monitoring(relief), *others)


def sentence(relief: Relief, plan: Plan) -> str:
    return verdict(relief, plan).text


def verdict(relief: Relief, plan: Plan) -> Verdict:
    """Say what to do, and then what comes of it. What goes wrong in AC comes before the result in DC."""
    order = f"{capital(listing(phrases(plan.actions, relief.grid.words, grid=relief.grid)))}."
    (in_dc, *remarks), checked = outcome(relief, plan), ac_sentence(relief, plan)
    if details(relief).secure and checked:
        remarks.append(_FURTHER_IN_DC)
    if not (plan.clears and (plan.holds_in_ac is False or plan.ac_voltages)):
        return Verdict.of(order, in_dc, checked, *remarks)
    sound = next((other for other in relief.plans if other.clears and other.holds_in_ac), None)
    instead = f"The plan “{title(relief.grid, sound)}” holds in AC." if sound and not plan.holds_in_ac else ""
    return Verdict.of(order, checked, instead, in_dc, *remarks)


def summary(relief: Relief, plan: Plan) -> str:
    """Give a plan's size and its result in a few words."""
    grid, n = relief.grid, len(plan.remaining)
    said = [f"{capital(', '.join(phrases(plan.actions, grid.words)))}."]
    if plan.cost and plan.changes:
        change = "rises" if plan.cost > 0 else "falls"
        said.append(f"The hourly cost of generation {change} by {number(abs(plan.cost))}, in the file's currency.")
    if plan.clears:
        said.append("The overloads are cleared." if plan.holds_in_ac is None else "In DC, the overloads are cleared.")
    elif details(relief).secure:
        said.append(f"One further outage can still overload {count(n, grid.words.link)}.")
    else:
        said.append(f"{count(n, 'overload')} {agreeing(n, 'remains', 'remain')}.")
    return " ".join(said)


def outcome(relief: Relief, plan: Plan) -> list[str]:
    """Give the result in DC as one sentence, and then any remarks."""
    grid, facts = relief.grid, details(relief)
    before, after, remarks = percent(facts.overall_peak), percent(plan.peak), []
    change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    if n := len(plan.remaining):
        state = "still at risk from one further outage" if facts.secure else "overloaded afterwards"
        left = f"{link_list(grid, find_links(grid, plan.remaining))} {agreeing(n, 'is', 'are')} {state}"
        left += f", but {agreeing(n, 'is', 'are')} not monitored" if plan.clears else ""
    elif facts.secure:
        left = f"no {_further(grid)} overloads a monitored {grid.words.link}"
    else:
        left = "no overload remains"
        if plan in facts.made_for_ac:
            remarks.append("A smaller plan would be enough in the DC model, but would leave an overload in AC.")
    if plan.below_minimum:
        remarks.append(f"The plan takes {listing(plan.below_minimum, 3)} below the minimum output.")
    return [
        f"{'The' if plan.holds_in_ac is None else 'In DC, the'} highest loading then {change}, and {left}.",
        *remarks,
    ]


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
        return f"{text} and {voltages}." if voltages else f"{text}."
    if is_secure or voltages:
        text = f"In AC, the highest loading is {peak}{' before any further outage' if is_secure else ''}"
        return f"{text}, but {voltages}." if voltages else f"{text}."
    if plan.ac_peak > OVERLOADED:
        return f"In AC, the plan clears what the outage causes, but an overload of the base case remains, at {peak}."
    return f"The plan holds in AC, where the highest loading is {peak}."


def ac_note(relief: Relief, plan: Plan) -> str:
    """Say the same in a few words, for a table."""
    if plan.holds_in_ac is None:
        return "not checked"
    if plan.ac_peak is None:
        return "no solution"
    when = " before a further outage" if details(relief).secure else ""
    voltages = f", {count(plan.ac_voltages, 'voltage violation')}" if plan.ac_voltages else ""
    cleared = "an overload of the base case remains" if plan.ac_peak > OVERLOADED else "no overload"
    return f"{cleared if plan.holds_in_ac else 'overloaded'}{when} ({percent(plan.ac_peak)}){voltages}"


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
    return f"{capital(which)} {agreeing(len(links), 'is', 'are')} overloaded but not monitored."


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
