"""What is said of an outage plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cofail.arrays import largest
from cofail.model.words import agreeing, count, listing, percent
from cofail.output.formats import voltage
from cofail.output.sentences.verdict import Verdict
from cofail.planning.outages.results import Fault, OutagePlan, Placed, PlanSnapshot
from cofail.result import details

TERMS = {
    "Request": "One or more elements that are out together for a period.",
    "Insecure": (
        "The work cuts off load, or it causes or worsens an overload, by itself or after one further outage. "
        "An overload that one outage could cause anyway counts only if the work worsens it, or causes it outright."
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


def fault_text(plan: OutagePlan, fault: Fault | None, naive: float | None = None) -> str:
    if fault is None:
        return ""
    words, value = plan.grid.words, fault.value or 0.0
    effect = {
        "overload": f"{fault.link} carries {percent(value)} of its rating",
        "overload_by_work": f"{fault.link} carries {percent(value)} of its rating with no further outage",
        "lost_load": f"{words.amount(value)} of {words.demand} is cut off",
        "no_solution": "no solution is found",
        "voltage": f"bus {fault.node} is at {voltage(value)}",
    }[fault.cause]
    if fault.before is not None:
        effect += f" ({voltage(fault.before) if fault.cause == 'voltage' else percent(fault.before)} with no work)"
    if fault.contingency:
        effect += f" if {fault.contingency} fails too"
    if naive is not None:
        effect += f", where the naive sum gives {percent(naive)}"
    if fault.contingency and fault.outright:
        effect += f", and {fault.outright[0]} carries {percent(fault.outright[1])} even with no further outage"
    return effect


def _worst(plan: OutagePlan, names: Sequence[str], fault: Fault, naive: float | None = None) -> str:
    time = when(plan, fault.snapshot)
    return f"With {listing(tuple(names))} out{time and f' at {time}'}, {fault_text(plan, fault, naive)}"


def _by_work(plan: OutagePlan, named: Fault | None = None) -> str:
    """Say where the work itself overloads a link most, unless a sentence on the fault `named` says so."""
    rows = [(row.fault.outright, row.fault, row.out) for row in plan.snapshots if row.fault and row.fault.outright]
    if not rows:
        return ""
    (link, loading), fault, out = max(rows, key=lambda row: row[0][1])
    if fault is named and (fault.contingency or fault.link):
        return ""
    fault = replace(fault, cause="overload_by_work", contingency=None, link=link, value=loading, before=None)
    where = f" in {count(len(rows), 'snapshot')}" if details(plan).calendar else ""
    return f"The work itself overloads a {plan.grid.words.link}{where}: w{_worst(plan, out, fault)[1:]}."


def headline(plan: OutagePlan) -> Verdict:
    known, alone = details(plan), [request for request in plan.requests if request.n_insecure_alone]
    bad, model = [row for row in plan.snapshots if not row.secure], "AC" if known.is_ac else "DC"
    gaps = ", nor ".join(dict.fromkeys(gap.what for gap in known.gaps[:5]))
    unchecked = f"The study has not checked {gaps}." if gaps else ""
    conflicts = [conflict for conflict in plan.conflicts if conflict.n_shared]
    apart = len(plan.conflicts) - len(conflicts)
    may_not = f"{count(apart, 'pair')} of requests must stay apart, as the plan has them." if apart else ""
    if not bad and (by_work := _by_work(plan)):
        return Verdict.of(
            by_work, "Without the work, only an outage would cause that.", unchecked, may_not, tone="danger"
        )
    if not bad:
        found = "The plan leaves every snapshot secure" if plan.secure else "No insecure snapshot was found"
        return Verdict.of(f"{found} in {model}, with {count(len(plan.requests), 'request')}.", unchecked, may_not)
    causes = [f"{' and '.join(conflict.requests)} conflict" for conflict in conflicts]
    causes = causes if len(causes) < 2 else [f"{len(causes):,} pairs of requests conflict"]
    if alone:
        names = listing([request.name for request in alone], 3)
        causes.append(f"{names} {agreeing(len(alone), 'is', 'are')} insecure alone")
    where = count(len(bad), "snapshot") if known.calendar else "this operating point"
    lead = f"The plan leaves {where} insecure in {model}: {'; '.join(causes) or 'three or more requests clash'}."
    faults, naive = _worst_of_each_cause(bad), {conflict.worst: conflict.naive for conflict in conflicts}
    worst, *others = (f"{_worst(plan, out, fault, naive.get(fault))}." for fault, out in faults)
    if conflicts and conflicts[0].worst not in dict(faults):
        others.append(f"{_worst(plan, conflicts[0].requests, conflicts[0].worst, conflicts[0].naive)}.")
    return Verdict.of(lead, worst, _by_work(plan, faults[0][0]), *others, unchecked, may_not, tone="danger")


def _worst_of_each_cause(rows: Sequence[PlanSnapshot]) -> list[tuple[Fault, tuple[str, ...]]]:
    """The causes come in the order of a screen's findings. Each fault has the requests that are out."""
    found = []
    for cause, usual in (("overload", 0), ("no_solution", 0), ("voltage", 1), ("lost_load", 0)):
        if own := [(row.fault, row.out) for row in rows if row.fault and row.fault.cause == cause]:
            found.append(own[largest(np.abs([(fault.value or 0) - usual for fault, _ in own]))])
    return found


def schedule_sentence(plan: OutagePlan) -> str:
    if plan.schedule is None:
        return ""
    moved, stuck = [row.name for row in plan.schedule if row.moved], [row.name for row in plan.schedule if row.worst]
    moves = f"moves {listing(moved)}" if moved else "moves nothing"
    if not stuck:
        return f"The new schedule {moves}, and the same check finds no insecure snapshot in it."
    left = (
        f"leaves {count(len(plan.still_insecure), 'snapshot')} insecure"
        if plan.still_insecure
        else "causes an overload"
    )
    return f"The best schedule found {moves}, and still {left}. No place was found for {listing(stuck)}."


def move_text(plan: OutagePlan, moved: int) -> str:
    calendar = details(plan).calendar
    days, rest = divmod(abs(moved), calendar.per_day) if calendar and calendar.times else (0, 1)
    by = count(abs(moved), "snapshot") if rest else count(days, "day")
    return f"{by} {'later' if moved > 0 else 'earlier'}" if moved else "not moved"


def relief_text(row: Placed) -> str:
    if not row.worst:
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
