"""A screen in words. Only a screen whose `secure` is True gets a headline that sounds like an all-clear."""

from typing import Protocol

from cofail.model.contingency import find_member
from cofail.model.grid import Grid
from cofail.model.names import find_link, find_node, shorten
from cofail.model.words import Words, capital, count, listing, percent
from cofail.output.formats import amount, is_missing, voltage
from cofail.output.sentences.failure import NOT_SAFE
from cofail.output.sentences.names import contingency_named, link_title, member_place, summing, with_out
from cofail.output.sentences.verdict import Verdict
from cofail.output.sentences.voltages import DROPPED, violation
from cofail.security.assessment import Assessment
from cofail.security.findings import AC, Finding, Order
from cofail.security.rules import Thresholds
from cofail.security.scope import Gap


def terms(words: Words, *, with_ac: bool = False) -> dict[str, str]:
    link = words.link
    in_both = {
        "Contingency": "One or more outages that happen together. N-1 means one outage, and N-2 means two.",
        "Before": "The worst value in the base case, or with only a part of the contingency out.",
        "New": "The whole contingency breaks the limit. The base case does not, and neither do fewer outages.",
        "Worsened": "The limit was broken before, and the whole contingency makes that clearly worse.",
        "Inherited": "One outage of the contingency is enough to break the limit.",
        "Naive sum": "The base flow, plus the change that each outage of the contingency causes alone.",
        "Hidden": "The overload is new, and the naive sum stays within the rating.",
        f"Lost {words.demand}": f"More {words.demand} is cut off, or left without {words.supply}, than before.",
        "Excess": f"The capacity that is missing: each overloaded {link}'s highest flow minus its rating, "
        f"summed over all {words.links}. Only outages that leave the {words.grid} whole count.",
    }
    only_in_ac = {
        "AC loading": "The larger apparent power (MVA) of a branch's two ends, as a share of its rating.",
        "No solution": f"The AC power flow does not converge. {NOT_SAFE}",
        "Missed by DC": "The branch has a new overload in AC, and is within its rating in DC.",
    }
    return in_both | only_in_ac if with_ac else in_both


def headline(assessment: Assessment) -> Verdict:
    """Name the worst finding in one sentence. The second says what was not checked, or what the naive sum predicts."""
    gaps = assessment.gaps
    if assessment.secure:
        return Verdict(_all_clear(assessment), _what_holds(assessment))
    if assessment.secure is None:
        lead = f"This screen cannot say whether the {assessment.grid.words.grid} is secure."
        return Verdict(lead, not_checked(gaps[:2]), "surprise")
    (worst,) = assessment.violations[:1]
    remark = not_checked(gaps[:1]) if gaps and gaps[0].leads else _remark(worst) or not_checked(gaps[:1])
    diverges = worst.model == "dc" and any(
        row.failed == worst.failed for row in assessment.findings.only("not_converged")
    )
    lead = finding_sentence(assessment.grid, worst, with_model=AC in assessment.models, diverges=diverges)
    return Verdict(lead, remark, "danger")


def not_checked(gaps: tuple[Gap, ...]) -> str:
    what = ", nor ".join(dict.fromkeys(gap.what for gap in gaps))
    return f"The screen has not checked {what}." if what else ""


def _all_clear(assessment: Assessment) -> str:
    scope, words = assessment.scope, assessment.grid.words
    if scope.order == Order.LIST:
        against = f"the {count(assessment.n_contingencies[Order.LIST], 'listed contingency')}"
    elif scope.order == Order.SINGLES:
        against = f"the outage of any one {words.link}" + (f" or {words.generator}" if scope.with_generators else "")
    else:
        against = f"the outage of any one or two {words.links}"
        against += f" or {words.generators}" if scope.with_generators else ""
    return f"The {words.grid} is secure against {against}."


def _what_holds(assessment: Assessment) -> str:
    grid, words = assessment.grid, assessment.grid.words
    watched = "" if grid.monitored.all() else "monitored "
    if AC not in assessment.models:
        return f"No {watched}{words.link} is overloaded, and no {words.demand} is lost."
    model = "In AC" if assessment.q_limits else "In AC without reactive limits"
    return (
        f"{model}, no {watched}branch is overloaded, every {watched}voltage is within its limits, and no load is lost."
    )


def finding_sentence(grid: Grid, row: Finding, *, with_model: bool = False, diverges: bool = False) -> str:
    """`diverges` says that the contingency of this DC finding has no AC solution."""
    ending = ", and no AC solution was found." if diverges else "."
    outage = with_out(grid, contingency_named(grid, row.failed))
    outage += f" (“{shorten(row.name)}”)" if has_own_name(row) else ""
    model = f" in {row.model.upper()}" if with_model else ""
    if row.link is not None:
        before = f", up from {percent(row.prior_loading)}" if row.finding == "worsened_overload" else ""
        link = link_title(grid, find_link(grid, row.link))
        return f"{outage}, {link} carries {percent(row.loading)} of its rating{model}{before}{ending}"
    if row.node is not None:
        return f"{outage}, the voltage at {violation(grid, find_node(grid, row.node), row.vm, row.limit)}."
    if row.finding == "not_converged":
        return f"{outage}, no AC solution was found."
    return f"{outage}, {amount(grid, row.lost_load)} of {grid.words.demand} is lost{model}{ending}"


def _remark(row: Finding) -> str:
    """Set the worst finding beside what a simpler calculation gives, or beside its value before."""
    if row.finding == "not_converged":
        return NOT_SAFE
    if row.finding == "voltage_drop":
        return DROPPED if row.vm < row.limit else "The voltage rises by more than the .mon file allows."
    if row.finding == "worsened_voltage":
        before = "In the base case" if len(row.failed) == 1 else "With fewer outages"
        return f"{before}, that voltage is already outside its limits, at {voltage(row.prior_vm)}"
    if not is_missing(row.dc_loading):
        return f"The DC model gives {percent(row.dc_loading)}."
    if len(row.failed) < 2 or is_missing(row.naive_loading):
        return ""
    naive, subject = percent(row.naive_loading), capital(summing(len(row.failed)))
    if naive == percent(row.loading):
        return f"{subject} also predicts {naive}."
    return f"{subject} predicts only {naive}." if row.naive_loading < row.loading else f"{subject} predicts {naive}."


def finding_label(words: Words, row: Finding) -> str:
    """Name the kind of a finding in a few words, for a table."""
    if row.hidden and row.finding == "new_overload":
        return "hidden overload"
    return finding_labels(words)[row.finding]


def finding_labels(words: Words) -> dict[str, str]:
    return {
        "none": "",
        "new_overload": "new overload",
        "worsened_overload": "worsened overload",
        "inherited_overload": "inherited overload",
        "base_overload": "overload",
        "not_converged": "no AC solution",
        "new_voltage": "new voltage violation",
        "worsened_voltage": "worsened voltage",
        "voltage_drop": "voltage drop",
        "inherited_voltage": "inherited voltage violation",
        "base_voltage": "voltage violation",
        "lost_load": f"lost {words.demand}",
        "inherited_lost_load": f"inherited loss of {words.demand}",
        "unsolved": "not checked",
        "high_loading": "within its rating",
    }


def selection_titles(words: Words) -> dict[str, str]:
    return {
        "overloads": "Overloads",
        "voltages": "Voltages",
        "not_converged": "No solution",
        "lost_load": f"Lost {words.demand}",
        "unsolved": "Not checked",
        "new_overload": "New",
        "worsened_overload": "Worsened",
        "hidden": "Hidden",
        "missed_by_dc": "Missed by DC",
        "high_loadings": "Near the rating",
    }


class Named(Protocol):
    """Any row that is about one contingency."""

    @property
    def failed(self) -> tuple[str, ...]: ...


def has_own_name(row: Named) -> bool:
    return getattr(row, "name", None) not in (None, "", " + ".join(row.failed))


def outage(row: Named, grid: Grid | None = None) -> str:
    """Name a row's contingency. With `grid`, one or two members are given with their substations."""
    names = [placed(grid, name) if grid and len(row.failed) < 3 else name for name in row.failed]
    members, name = " + ".join(names) if len(names) <= 4 else listing(names, 3), getattr(row, "name", None)
    if not has_own_name(row):
        return members or "none (base case)"
    return f"{name} ({members})" if members else str(name)


def placed(grid: Grid, name: str) -> str:
    """Write an element's id, and its substations where the file names them."""
    place = member_place(grid, find_member(grid, name))
    return f"{name} ({place})" if place else name


def near_limit(thresholds: Thresholds) -> str:
    """Give the loading from which findings are reported, if that is below the rating. Otherwise the text is empty."""
    return f"{100 * thresholds.min_loading:g}%" if thresholds.min_loading < 1 else ""


def what_is_counted(thresholds: Thresholds) -> str:
    if thresholds.min_loading == 1:
        return "a new overload"
    return f"a new {'loading' if thresholds.min_loading < 1 else 'overload'} above {100 * thresholds.min_loading:g}%"


def scope(assessment: Assessment, list_name: str = "") -> str:
    """Say which outages were screened."""
    covered, n_listed = assessment.scope, assessment.n_contingencies.get(Order.LIST, 0)
    text = {
        Order.SINGLES: "every single outage (N-1)",
        Order.PAIRS: "every single outage and every pair of outages (N-1 and N-2)",
        Order.TRIPLES: "every triple of outages (N-3)",
        Order.LIST: f"{f'the list {list_name}' if list_name else 'a list'}, with {count(n_listed, 'contingency')}",
    }[covered.order]
    if covered.with_generators:
        text += ", generators included"
    if AC in assessment.models:
        text += ", in DC and in AC" if assessment.q_limits else ", in DC and in AC without reactive limits"
        if AC not in assessment.models_of(covered.order):
            text += " (the pairs in DC alone)"
        elif n_left := assessment.n_unchecked[covered.order]:
            total = assessment.n_contingencies[covered.order]
            text += f" ({total - n_left:,} of the {total:,} were tried in AC)"
    return f"{text}, new overloads only" if covered.new_only else text
