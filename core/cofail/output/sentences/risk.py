"""What is said of risk."""

import numpy as np

from cofail.arrays import ranked
from cofail.failure.risk.results import Risk
from cofail.model.words import count
from cofail.output.formats import rated_level, share
from cofail.output.sentences.names import link_title
from cofail.output.sentences.verdict import Verdict
from cofail.powerflow.dc.base import base_case
from cofail.security.rules import overloaded

NO_FORECAST = (
    "These figures compare options, and forecast nothing: real failures are neither independent nor this simple."
)
_LARGE = 1.05
_ERRORS = "Each ± is a standard error."


def with_error(text: str, error: str, *, exact: bool) -> str:
    return text if exact else f"{text} ± {error}"


def chance(value: float, error: float = 0) -> str:
    """An error that the digits of the value could not show is left out."""
    return with_error(share(value), share(float(f"{error:.1g}")), exact=error <= 1e-3 * value)


def lost(result: Risk, value: float, error: float = 0) -> str:
    words = result.grid.words
    return with_error(words.amount(value), words.amount(float(f"{error:.1g}")), exact=error <= 1e-3 * abs(value))


def _in_dc(result: Risk) -> str:
    return " in DC" if result.grid.words.is_power else ""


def _already(result: Risk) -> tuple[str, float]:
    """Name the worst overload that is there before anything fails, and give its loading."""
    grid = result.grid
    flow = base_case(grid).flow
    if not len(over := ranked(np.abs(flow) / grid.ratings * overloaded(grid, flow))):
        return "", 0
    link, more = int(over[0]), f" (the worst of {len(over):,} overloads)" if len(over) > 1 else ""
    text = f"Before anything fails, {link_title(grid, link)} carries {rated_level(grid, link, flow[link])}{more}"
    return f"{text}, and the figures count only what failures add to that.", abs(flow[link]) / grid.ratings[link]


def headline(result: Risk) -> Verdict:
    """A large overload of the base case leads, since the figures leave it out."""
    words, risk, error = result.grid.words, result.risk, result.error
    loss = f"{lost(result, risk.lost_load, error.lost_load)} of {words.demand}"
    if not result.grid.is_rated:
        return Verdict(f"On average, {loss} is cut off.", f"No {words.link} has a rating, so no overload can be found.")
    already, loading = _already(result)
    if not risk.overload:
        which = "No set" if result.exact else f"None of {count(result.n_sets, 'set')}"
        link = words.link if np.isfinite(result.grid.ratings).all() else f"rated {words.link}"
        calm = f"{which} of failures trips a {link}{_in_dc(result)}, and on average {loss} is cut off."
        return Verdict.of(already, calm, tone="danger" if already else "calm")
    at_once = lost(result, risk.direct_lost_load, error.direct_lost_load)
    said = Verdict.of(
        f"The chance of an overload is {chance(risk.overload, error.overload)}, "
        f"and on average {loss} is lost by the end of the cascade.",
        "The chance of an overload that the naive sum does not foresee is "
        f"{chance(risk.unforeseen_overload, error.unforeseen_overload)}.",
        f"The first failures alone cut off {at_once} on average." if risk.direct_lost_load else "",
        tone="danger",
    )
    return said.inserting(0 if loading > _LARGE else 2, already)


def basis(result: Risk) -> str:
    elements = count(len(result.elements), "element")
    if result.exact:
        return f"Exact{_in_dc(result)}, from all {count(result.n_sets, 'set')} of failures of {elements}."
    return f"Estimated{_in_dc(result)} from {count(result.n_sets, 'set')} of failures of {elements}. {_ERRORS}"


def notes(result: Risk) -> list[str]:
    return [basis(result), *result.notes, NO_FORECAST]
