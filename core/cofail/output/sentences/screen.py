"""A screen in words. No headline is an all-clear while anything is overloaded, worsened or unchecked."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from cofail.model.contingency import find_member
from cofail.model.grid import OVERLOADED, Grid
from cofail.model.names import find_link
from cofail.model.words import Words, agreeing, continued, count, listing, percent
from cofail.output.formats import PERCENT, amount, is_missing
from cofail.output.sentences import ac_screen
from cofail.output.sentences.failure import Verdict
from cofail.output.sentences.names import contingency_named, link_title, member_place, summing, with_out
from cofail.powerflow.dc.base import base_case
from cofail.result import details
from cofail.security.results import Overload, Screen
from cofail.security.rules import Thresholds

NAIVE_LOADING = replace(PERCENT, missing="no answer")

CAUSES = {
    "bridge": "One outage alone",
    "cut": "Two outages only together",
    "bridges": "Two outages that each split it",
    "list": "An entry of the list",
}


def kinds(words: Words) -> dict[str, str]:
    link = words.link
    return {
        "New": f"The whole contingency overloads the {link}. The base case does not, and neither do fewer outages.",
        "Hidden": "The overload is new, and the naive sum of the single outages stays within the rating.",
        "Inherited": f"One outage of the contingency is enough to overload the {link}.",
        "Existing": f"The {link} is overloaded already in the base case.",
        "Worsened": "The overload is inherited or existing, and the whole contingency raises it clearly further.",
    }


def terms(words: Words) -> dict[str, str]:
    return {
        "Contingency": "One or more outages that happen together. N-1 means one outage, and N-2 means two.",
        **kinds(words),
        "Naive sum": "The base flow, plus the change that each outage of the contingency causes alone.",
        "Before": "The highest loading in the base case, or with only a part of the contingency out.",
        "Rebalanced": (
            f"An island or a lost source forces the {words.supply} to change, so that it meets the {words.demand}."
        ),
        "Excess": f"The capacity that is missing: each overloaded {words.link}'s highest flow minus its rating, "
        f"summed over all {words.links}. Only outages that leave the {words.grid} whole count.",
    }


class Named(Protocol):
    """Any row that is about one contingency."""

    @property
    def failed(self) -> tuple[str, ...]: ...


def outage(row: Named, grid: Grid | None = None) -> str:
    """Name a row's contingency. With `grid`, one or two members are given with their substations."""
    names = [placed(grid, name) if grid and len(row.failed) < 3 else name for name in row.failed]
    members = " + ".join(names) if len(names) <= 4 else listing(names, 3)
    name = getattr(row, "name", None)
    return f"{name} ({members})" if name and name != " + ".join(row.failed) else members or "none (base case)"


def placed(grid: Grid, name: str) -> str:
    """Write an element's id, and its substations where the file names them."""
    place = member_place(grid, find_member(grid, name))
    return f"{name} ({place})" if place else name


def near_limit(result: Screen) -> str:
    return near_limit_of(details(result).scope.thresholds)


def near_limit_of(thresholds: Thresholds) -> str:
    """Give the loading from which findings are reported, if that is below the rating. Otherwise the text is empty."""
    return f"{100 * thresholds.min_loading:g}%" if thresholds.min_loading < 1 else ""


def finding(result: Screen) -> str:
    return finding_of(details(result).scope.thresholds)


def finding_of(thresholds: Thresholds) -> str:
    """Name what the counts count."""
    if thresholds.min_loading == 1:
        return "a new overload"
    return f"a new {'loading' if thresholds.min_loading < 1 else 'overload'} above {100 * thresholds.min_loading:g}%"


def findings_title(result: Screen) -> str:
    return f"New loadings above {near_limit(result)}" if near_limit(result) else "New overloads"


def headline(result: Screen) -> Verdict:
    """Sum up a screen. Its AC study leads, unless that is unfinished and only the DC model has a finding."""
    in_dc = dc_headline(result)
    if result.ac is None:
        return in_dc
    in_ac = ac_screen.headline(result.ac)
    dc_lead = f"For comparison, the DC model gives this result. {in_dc.lead}{_worst_case_in_ac(result)}"
    if in_ac.tone == "danger":
        insecure = _insecure(result)
        rest = dc_lead, f"In DC, {continued(insecure)}" if insecure not in in_dc.lead else "", _unchecked(result)
        lead, points, tone = in_ac.lead, tuple(filter(None, (*in_ac.points, *rest))), "danger"
    elif in_dc.tone == "danger" and not details(result.ac).is_complete:
        lead, points, tone = (
            f"This is what the DC model finds. {in_dc.lead}",
            (*in_dc.points, in_ac.lead, *in_ac.points),
            "danger",
        )
    else:
        tone = "calm" if in_ac.tone == in_dc.tone == "calm" else "surprise"
        lead, points = in_ac.lead, (*in_ac.points, dc_lead, *in_dc.points)
    return Verdict(lead, " ".join(points), tone, points=points)


def _worst_case_in_ac(result: Screen) -> str:
    """Say so if the worst DC contingency is in no AC list of overloads only because it has no AC solution."""
    if not (result.ac and result.links):
        return ""
    worst = set(result.links[0].worst.failed)
    failing = [set(row.failed) for part in ac_screen.parts(result.ac) for row in part.not_converged]
    if worst in failing:
        return " In AC, that contingency has no solution."
    return " In AC, one of these outages alone has no solution." if any(some < worst for some in failing) else ""


def dc_headline(result: Screen) -> Verdict:
    """Lead with the worst finding. "Nothing was found" leads only if nothing is overloaded or worsened."""
    grid = result.grid
    if not grid.is_rated:
        text = f"{grid.name} has no ratings to check, so this screen cannot say whether it is secure."
        return Verdict(text, "", "surprise")
    counted, worsened, insecure, unchecked = _counted(result), _worsened(result), _insecure(result), _unchecked(result)
    is_overloaded = bool(result.links and result.links[0].worst.loading > OVERLOADED)
    if result.links and (is_overloaded or not (worsened or insecure)):
        lead, rest = [worst_case(result)], [*counted, worsened, insecure, unchecked]
    elif worsened or insecure:
        lead, rest = [worsened or insecure], [insecure if worsened else "", *counted, worst_case(result), unchecked]
    else:
        lead, rest = [counted[0], unchecked], counted[1:]
    tone = "danger" if is_overloaded or worsened or insecure else "surprise" if unchecked or result.links else "calm"
    points = tuple(filter(None, rest))
    return Verdict(" ".join(filter(None, lead)), " ".join(points), tone, points=points)


def verdict(result: Screen) -> str:
    return headline(result).text


def worst_case(result: Screen) -> str:
    return (
        f"The worst {'finding' if near_limit(result) else 'new overload'}: "
        f"{continued(case_sentence(result.grid, result.links[0].worst))}"
        if result.links
        else ""
    )


def case_sentence(grid: Grid, row: Overload) -> str:
    failed = with_out(grid, contingency_named(grid, row.failed))
    text = f"{failed}, {link_title(grid, find_link(grid, row.link))} carries {percent(row.loading)} of its rating"
    if row.kind != "new" and row.failed:
        return f"{text}, up from {percent(row.prior_loading)}."
    if row.hidden and len(row.failed) > 1 and not is_missing(row.naive_loading):
        return f"{text}, while {summing(len(row.failed))} predicts {percent(row.naive_loading)}."
    return f"{text}."


def _causes(n: int) -> str:
    return f"{n:,} cause" if n > 1 else "1 causes" if n else "none causes"


def _counted(result: Screen) -> list[str]:
    """Count the contingencies with a finding, in a sentence for each kind of contingency."""
    counts, mode, what, whole = result.counts, details(result).mode, finding(result), result.grid.words.grid
    if mode in ("singles", "list"):
        if not counts.contingencies:
            return ["No contingency was solved."]
        if counts.contingencies == 1:
            return [
                f"The only contingency that was solved {'causes' if counts.new_overload else 'does not cause'} {what}."
            ]
        solved = count(counts.contingencies, "single outage" if mode == "singles" else "listed contingency")
        solved += " (N-1)" if mode == "singles" else " that could be solved" if result.unsolved else ""
        return [f"Of the {solved}, {_causes(counts.new_overload)} {what}."]
    noun, order = ("pair", "N-2") if mode == "pairs" else ("triple", "N-3")
    leave = agreeing(counts.solvable, "leaves", "leave")
    said = [
        f"Of the {count(counts.solvable, noun)} of outages ({order}) that {leave} the {whole} whole, "
        f"{_causes(counts.new_overload)} {what}."
    ]
    if hidden := counts.get("hidden_new_overload"):
        among = f"{hidden:,} of these {counts.new_overload:,} {noun}s" if counts.new_overload > 1 else f"this {noun}"
        said[0] += f" Summing the single outages misses an overload in {among}."
    cutting, splitting = counts.get("islanding_new_overload"), counts.islanding + counts.with_bridge
    if cutting is not None and splitting:
        if splitting > 1:
            said.append(f"Another {count(splitting, noun)} split the {whole}, and {_of_them(cutting)} {what}.")
        else:
            said.append(f"One more {noun} splits the {whole}, and {'causes' if cutting else 'does not cause'} {what}.")
        if result.links and (lost := max((row.lost_load for row in result.islanding), default=0)):
            said[-1] += f" The worst split loses {amount(result.grid, lost)} of {result.grid.words.demand}."
    with_units = [counts.get(f"generator_{kind}_new_overload") for kind in ("link", "pair", "bridge")]
    if any(n is not None for n in with_units):
        said.append(f"Of the pairs that include a generator, {_causes(sum(filter(None, with_units)))} {what}.")
    return said


def _of_them(n: int) -> str:
    return f"{n:,} of them {agreeing(n, 'causes', 'cause')}" if n else "none of them causes"


def _worsened(result: Screen) -> str:
    found = details(result)
    if not (n := found.n_worsening) or not found.worsened_links:
        return ""
    noun, worst = "pair" if found.mode == "pairs" else "contingency", found.worsened_links[0].worst
    how_many = f"{count(n, noun)} {agreeing(n, 'worsens', 'worsen')} an overload of the base case or of one outage"
    if (whole := result.counts.get("worsened_overload")) not in (None, n):
        kind = f" {agreeing(whole, 'is a pair', 'are pairs')} of {result.grid.words.links} that"
        how_many += (
            f", and {f'{whole:,}' if whole else 'none'} of them{kind if found.scope.with_generators else ''} "
            f"{'leave' if whole > 1 else 'leaves'} the {result.grid.words.grid} whole"
        )
    return f"{how_many}{'. The worst' if n > 1 else ''}: {continued(case_sentence(result.grid, worst))}"


def _insecure(result: Screen) -> str:
    """Count the links that need no whole contingency to be overloaded."""
    grid, mode = result.grid, details(result).mode
    in_base = np.flatnonzero(np.abs(base_case(grid).flow) > OVERLOADED * grid.normal_limits)
    rows = [*(row for row in result.contingencies if row.kind != "new"), *result.singles]
    links = {row.link for row in rows if row.loading > OVERLOADED} | {grid.link_ids[link] for link in in_base}
    if not (n := len(links)):
        return ""
    are = f"{count(n, grid.words.link)} {agreeing(n, 'is', 'are')} overloaded"
    if n == len(in_base):
        return f"{are} already in the base case."
    if mode == "list":
        return f"{are} in the base case, or by one outage of a listed contingency alone."
    at_least = "at least " if details(result).new_only or mode == "triples" else ""
    return f"The {grid.words.grid} is not N-1 secure: {at_least}{are} in the base case or after one outage."


def _unchecked(result: Screen) -> str:
    grid, counts, found = result.grid, result.counts, details(result)
    words, thresholds, gaps = grid.words, found.scope.thresholds, []
    if result.unsolved:
        gaps.append(f"{count(len(result.unsolved), 'contingency')} that could not be solved")
    is_unsolved = found.mode in ("pairs", "triples") and counts.get("islanding_new_overload") is None
    if is_unsolved and (n := counts.islanding + counts.with_bridge):
        gaps.append(f"{count(n, found.mode[:-1])} that {agreeing(n, 'splits', 'split')} the {words.grid}")
    if found.mode == "triples" and counts.islanding + counts.with_bridge:
        gaps.append(f"the single outages and pairs that split the {words.grid}")
    if found.new_only and found.mode != "triples":
        gaps.append("overloads that are not new")
    if n := int(np.isinf(grid.limits).sum()):
        gaps.append(f"{count(n, words.link)} that {agreeing(n, 'is', 'are')} unrated or not monitored")
    if thresholds.min_loading > 1:
        gaps.append(f"new overloads below {100 * thresholds.min_loading:,g}%")
    if thresholds.min_increase > 0:
        gaps.append(f"rises of less than {100 * thresholds.min_increase:g}% of the rating")
    said = [f"This result leaves out {listing(gaps)}."] if gaps else []
    if found.pair_counts and (n := found.pair_counts.new_overload):
        said.append(
            f"Without any third outage, {count(n, 'pair')} already {agreeing(n, 'causes', 'cause')} {finding(result)}."
        )
    if not result.links and (losing := [row.lost_load for row in result.islanding if row.lost_load > 0]):
        said.append(f"Some contingencies lose {words.demand}: up to {amount(grid, max(losing))}.")
    return " ".join(said)


def scope(result: Screen, list_name: str = "") -> str:
    """Say which outages were screened."""
    found = details(result)
    outages = {
        "pairs": "every single outage and every pair of outages (N-1 and N-2)",
        "singles": "every single outage (N-1)",
        "triples": "every triple of outages (N-3)",
        "list": f"the list {list_name}" if list_name else "a contingency list",
    }
    text = outages[found.mode]
    if found.entries is not None:
        text += f", with {count(result.counts.contingencies + len(result.unsolved), 'contingency')}"
    if found.scope.with_generators:
        text += ", generators included"
    if result.ac:
        in_ac = details(result.ac)
        text += ", in DC and in AC" if in_ac.q_limits else ", in DC and in AC without reactive limits"
        if result.ac.counts.solved < in_ac.n_contingencies:
            text += f" ({result.ac.counts.solved:,} of the {in_ac.n_contingencies:,} were tried in AC)"
    return f"{text}, new overloads only" if found.new_only else text


def remarks(grid: Grid, row: Overload) -> str:
    found = ["hidden" if row.hidden else ""] if row.kind == "new" else [row.kind]
    if row.loading <= OVERLOADED:
        found = ["within its rating"]
    if row.lost_load:
        found.append(f"loses {amount(grid, row.lost_load)}")
    elif row.lost_load is not None:
        found.append("rebalanced")
    return ", ".join(filter(None, found))
