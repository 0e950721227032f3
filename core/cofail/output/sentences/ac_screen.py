"""The AC study in words. A contingency with no solution is a finding, and an unfinished study is no all-clear."""

from cofail.model.grid import OVERLOADED
from cofail.model.names import find_link, find_node
from cofail.model.words import agreeing, capital, count, listing, percent
from cofail.output.sentences.failure import NOT_SAFE, Verdict, violation
from cofail.output.sentences.names import contingency_named, link_title, members, with_out
from cofail.result import details
from cofail.security.results import AcOverload, AcScreen, VoltageViolation

_NOUNS = {"singles": "single outage", "pairs": "pair", "list": "listed contingency"}

TERMS = {
    "AC loading": "The larger apparent power (MVA) of a branch's two ends, as a share of its rating.",
    "New voltage violation": "A bus is outside its voltage limits, but neither in the base case nor after a part "
    "of the contingency.",
    "No AC solution": f"The AC power flow does not converge. {NOT_SAFE}",
    "Missed by DC": "The branch has a new overload in AC, and is within its rating in DC. An overload that both models "
    "find can still be new in only one of them.",
    "Audit": "A random sample of the pairs that the estimate did not suspect. The sample is solved as a check.",
}


def parts(study: AcScreen) -> list[AcScreen]:
    """Give the study, and its single outages if they are listed apart."""
    return [study, *([study.singles] if study.singles else [])]


def headline(study: AcScreen) -> Verdict:
    """Lead with the worst overload, or else with no solution, a voltage, a worsened overload or the base case."""
    worst = [_worst_overload(study), _no_solution(study), _worst_voltage(study), _worsened(study), _base_case(study)]
    findings, coverage = list(filter(None, worst)), _coverage(study)
    is_whole = details(study).is_complete and study.audit is None and details(study).grid.is_rated
    if findings:
        lead, points = findings[0], [*map(_counted, parts(study)), _disagreement(study), *findings[1:], coverage]
    else:
        found = "has found" if details(study).is_complete else "has so far found"
        what = "no overload and no voltage violation" if details(study).grid.is_rated else "no voltage violation"
        lead, points = f"The AC study {found} {what}.", [coverage, *map(_counted, parts(study)), _disagreement(study)]
    tone = "danger" if findings else "calm" if is_whole else "surprise"
    return Verdict(lead, " ".join(filter(None, points)), tone, points=tuple(filter(None, points)))


def overload_sentence(study: AcScreen, row: AcOverload) -> str:
    grid = details(study).grid
    failed, link = with_out(grid, contingency_named(grid, row.failed)), link_title(grid, find_link(grid, row.link))
    return f"{failed}, {link} carries {percent(row.loading)} of its rating in AC"


def voltage_sentence(study: AcScreen, row: VoltageViolation) -> str:
    grid = details(study).grid
    failed = with_out(grid, contingency_named(grid, row.failed))
    return f"{failed}, the voltage at {violation(grid, find_node(grid, row.node), row.vm, row.limit)}."


def _worst_overload(study: AcScreen) -> str:
    if not (rows := [row for part in parts(study) for row, _ in details(part).links[:1]]):
        return ""
    worst = max(rows, key=lambda row: row.loading)
    return f"{overload_sentence(study, worst)}. The DC model gives {percent(worst.dc_loading)}."


def _worsened(study: AcScreen) -> str:
    if not (rows := [row for part in parts(study) for row in _first(part, "worsened")]):
        return ""
    worst = max(rows, key=lambda row: row.loading)
    return f"{overload_sentence(study, worst)}, up from an overload of {percent(worst.prior_loading)}."


def _worst_voltage(study: AcScreen) -> str:
    rows = [row for part in parts(study) for row, _ in details(part).nodes[:1]]
    return voltage_sentence(study, max(rows, key=lambda row: abs(row.vm - row.limit))) if rows else ""


def _no_solution(study: AcScreen) -> str:
    if not (rows := [row for part in reversed(parts(study)) for row in _first(part, "not_converged")]):
        return ""
    grid, failing = details(study).grid, [part for part in reversed(parts(study)) if part.counts.not_converged]
    how_many = listing([count(part.counts.not_converged, _NOUNS[details(part).mode]) for part in failing])
    example = members(grid, contingency_named(grid, rows[0].failed))
    if sum(part.counts.not_converged for part in failing) == 1:
        return f"No AC solution was found for {how_many}, namely the outage of {example}. {NOT_SAFE}"
    return f"No AC solution was found for {how_many}. {NOT_SAFE} One example is the outage of {example}."


def _first(study: AcScreen, kind: str) -> list:
    """Give the worst row of a kind, even where `top` has cut the list to nothing."""
    return list(getattr(study, kind)[:1]) or next(details(study).every(kind), [])[:1]


def _base_case(study: AcScreen) -> str:
    links, nodes = len(details(study).base_overloads), len(details(study).base_voltages)
    said = [
        f"{count(links, 'branch')} {agreeing(links, 'is', 'are')} overloaded" if links else "",
        f"{count(nodes, 'bus')} {agreeing(nodes, 'is outside its', 'are outside their')} voltage limits"
        if nodes
        else "",
    ]
    return f"Already in the AC base case, {listing(list(filter(None, said)))}." if links or nodes else ""


def _counted(study: AcScreen) -> str:
    counts = study.counts
    if not counts.solved:
        return ""
    rows = [row for row, _ in details(study).links]
    is_overload = all(row.loading > OVERLOADED for row in rows)
    kinds = [
        (counts.new_overload, "causes", "cause", "a new overload" if is_overload else "a new high loading"),
        (counts.worsened_overload, "worsens", "worsen", "an overload"),
        (counts.new_voltage, "causes", "cause", "a new voltage violation"),
        (counts.not_converged, "has", "have", "no solution"),
    ]
    found = [f"{n:,} {agreeing(n, one, several)} {what}" for n, one, several, what in kinds if n]
    tried = f"Of the {count(counts.solved, _NOUNS[details(study).mode])} tried in AC"
    return f"{tried}, {listing(found) or 'none causes anything new'}."


def _disagreement(study: AcScreen) -> str:
    missed, unconfirmed = (sum(part.counts[key] for part in parts(study)) for key in ("missed_by_dc", "dc_only"))
    said = []
    if missed:
        said.append(f"the DC model misses a new overload in {count(missed, 'contingency')}.")
    if unconfirmed:
        said.append(f"in {count(unconfirmed, 'contingency')}, AC does not confirm a new overload of the DC model.")
    return " ".join(map(capital, said))


def _coverage(study: AcScreen) -> str:
    found = details(study)
    noun, total = _NOUNS[found.mode], found.n_contingencies
    if not found.is_complete:
        return f"The AC study is not finished: it has tried {study.counts.solved:,} of {count(total, noun)}."
    if (audit := study.audit) is None:
        if not (left := total - study.counts.solved):
            return ""
        return (
            f"Another {count(left, noun)} {agreeing(left, 'was', 'were')} not tried in AC, and may be unsafe: "
            "one of the two outages has no AC solution even alone."
        )
    held = f"{audit.missed:,} of them held a finding" if audit.missed else "none of them held a finding"
    return (
        f"Of all {count(total, noun)}, an estimate chose {study.counts.solved - audit.sampled:,} to solve in AC. "
        f"As an audit, {audit.sampled:,} of the others were solved too, and {held}."
    )
