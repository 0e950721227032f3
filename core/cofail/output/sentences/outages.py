"""What is said of an outage plan."""

from cofail.model.words import agreeing, capital, count, listing, percent
from cofail.output.formats import voltage
from cofail.output.sentences.verdict import Verdict
from cofail.planning.outages.results import Conflict, Fault, OutagePlan, Placed
from cofail.result import details

TERMS = {
    "Request": "One or more elements that are out together for a period.",
    "Insecure": (
        "The work cuts off load, or it causes or worsens an overload, by itself or after one further outage. "
        "An overload that is there with no work blocks nothing."
    ),
    "Conflict": "Two requests that leave the grid insecure together, in a snapshot in which neither does alone.",
    "Window": "A stretch in which a request can be done, given the others, with every snapshot secure.",
}


def when(plan: OutagePlan, snapshot: int) -> str:
    calendar = details(plan).calendar
    return "" if calendar is None else calendar.labels[snapshot] if calendar.times else f"snapshot {snapshot}"


def period(plan: OutagePlan, first: int, last: int) -> str:
    """Write a period as a plan does: whole days as dates, and else with an end that is not included."""
    calendar = details(plan).calendar
    return " to ".join(calendar.written(first, last)) if calendar else ""


def fault_text(plan: OutagePlan, fault: Fault | None) -> str:
    if fault is None:
        return ""
    words, value = plan.grid.words, fault.value or 0.0
    effect = {
        "overload": f"{fault.link} carries {percent(value)} of its rating",
        "lost_load": f"{words.amount(value)} of {words.demand} is cut off",
        "no_solution": "no solution is found",
        "voltage": f"bus {fault.node} is at {voltage(value)}",
    }[fault.cause]
    if fault.before is not None:
        effect += f" ({voltage(fault.before) if fault.cause == 'voltage' else percent(fault.before)} with no work)"
    return f"{effect} if {fault.contingency} fails too" if fault.contingency else effect


def _at(plan: OutagePlan, fault: Fault) -> str:
    time = when(plan, fault.snapshot)
    return f"At worst, at {time}, {fault_text(plan, fault)}" if time else capital(fault_text(plan, fault))


def _conflict(plan: OutagePlan, conflict: Conflict) -> str:
    naive = "" if conflict.naive is None else f"; the naive sum gives {percent(conflict.naive)}"
    return f"{_at(plan, conflict.worst)}{naive}."


def headline(plan: OutagePlan) -> Verdict:
    known, alone = details(plan), [request for request in plan.requests if request.n_insecure_alone]
    bad, model = [row for row in plan.snapshots if not row.secure], "AC" if known.is_ac else "DC"
    gaps = ", nor ".join(dict.fromkeys(gap.what for gap in known.gaps[:5]))
    unchecked = f"The study has not checked {gaps}." if gaps else ""
    conflicts = [conflict for conflict in plan.conflicts if conflict.n_shared]
    apart = len(plan.conflicts) - len(conflicts)
    may_not = f"{count(apart, 'pair')} of requests must stay apart, as the plan has them." if apart else ""
    if not bad:
        found = "The plan leaves every snapshot secure" if plan.secure else "No insecure snapshot was found"
        found = found if known.calendar else "No work that is planned together makes this operating point insecure"
        return Verdict.of(f"{found} in {model}, with {count(len(plan.requests), 'request')}.", unchecked, may_not)
    causes = [f"{' and '.join(conflict.requests)} conflict" for conflict in conflicts]
    causes = causes if len(causes) < 2 else [f"{len(causes):,} pairs of requests conflict"]
    if alone:
        causes.append(
            f"{listing([request.name for request in alone], 3)} {agreeing(len(alone), 'is', 'are')} insecure alone"
        )
    where = count(len(bad), "snapshot") if known.calendar else "this operating point"
    lead = f"The plan leaves {where} insecure in {model}: {', and '.join(causes) or 'three or more requests clash'}."
    fault = alone[0].worst if alone else bad[0].fault
    assert fault
    if conflicts:
        worst = f"With {' and '.join(conflicts[0].requests)} out: {_uncapital(_conflict(plan, conflicts[0]))}"
    else:
        worst = f"With {listing([alone[0].name] if alone else bad[0].out)} out: {_uncapital(_at(plan, fault))}."
    return Verdict.of(lead, worst, unchecked, may_not, tone="danger")


def _uncapital(sentence: str) -> str:
    return f"at{sentence[2:]}" if sentence.startswith("At worst") else sentence


def schedule_sentence(plan: OutagePlan) -> str:
    if plan.schedule is None:
        return ""
    moved, stuck = [row.name for row in plan.schedule if row.moved], [row for row in plan.schedule if row.n_insecure]
    moves = f"moves {listing(moved)}" if moved else "moves nothing"
    if not plan.still_insecure:
        return f"The new schedule {moves}, and the same check finds no insecure snapshot in it."
    lead = f"The best schedule found {moves}, and still leaves {count(len(plan.still_insecure), 'snapshot')} insecure."
    return f"{lead} No secure place was found for {listing([row.name for row in stuck])}."


def relief_text(row: Placed) -> str:
    if not row.n_insecure:
        return ""
    return {True: "yes, at its worst snapshot", False: "none found", None: "not tried"}[row.relievable]


def notes(plan: OutagePlan) -> list[str]:
    known = details(plan)
    if known.calendar is None:
        own = [f"{plan.grid.name} has one operating point, at which every two requests were tried together."]
    elif any(known.reaches) and any(None in (work.earliest, work.latest) for work in known.works):
        own = ["Where a request has no earliest or no latest, its windows are sought four weeks to that side."]
    else:
        own = ["Windows are not sought in AC."] * known.is_ac
    further = "An entry of the list counts for the overloads that it causes, and not for the load that it cuts off."
    splitting = "A further outage that splits the grid is not counted."
    return [*plan.notes, *own, further if known.is_listed else splitting]


def scope(plan: OutagePlan) -> str:
    known = details(plan)
    further = "each entry of the list" if known.is_listed else f"each further {plan.grid.words.link} outage"
    return f"the requests of {known.table.sheet.name}, with {further}, in {'AC' if known.is_ac else 'DC'}"
