"""What is said of risk."""

import numpy as np

from cofail.failure.risk.results import Risk
from cofail.model.words import count
from cofail.output.formats import share
from cofail.output.sentences.verdict import Verdict

NO_FORECAST = (
    "These figures compare options, and forecast nothing: real failures are neither independent nor this simple."
)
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


def headline(result: Risk) -> Verdict:
    words, risk, error = result.grid.words, result.risk, result.error
    loss = f"{lost(result, risk.lost_load, error.lost_load)} of {words.demand}"
    if not result.grid.is_rated:
        return Verdict(f"On average, {loss} is cut off.", f"No {words.link} has a rating, so no overload can be found.")
    if not risk.overload:
        which = "No set" if result.exact else f"None of {count(result.n_sets, 'set')}"
        link = words.link if np.isfinite(result.grid.limits).all() else f"rated and monitored {words.link}"
        return Verdict(f"{which} of failures trips a {link}{_in_dc(result)}.", f"On average, {loss} is cut off.")
    missed = chance(risk.unforeseen_overload, error.unforeseen_overload)
    at_once = lost(result, risk.direct_lost_load, error.direct_lost_load)
    return Verdict.of(
        f"The chance of an overload is {chance(risk.overload, error.overload)}, "
        f"and the chance of one that the naive sum misses is {missed}.",
        f"On average, {loss} is lost by the end of the cascade"
        + (f", and {at_once} of that at once." if risk.direct_lost_load else "."),
        tone="danger",
    )


def basis(result: Risk) -> str:
    elements = count(len(result.elements), "element")
    if result.exact:
        return f"Exact{_in_dc(result)}, from all {count(result.n_sets, 'set')} of failures of {elements}."
    return f"Estimated{_in_dc(result)} from {count(result.n_sets, 'set')} of failures of {elements}. {_ERRORS}"


def notes(result: Risk) -> list[str]:
    return [basis(result), *result.notes, NO_FORECAST]
