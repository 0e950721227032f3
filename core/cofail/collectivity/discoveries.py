"""What there is to say about a Braess case or a sign inversion that the search has found."""

from dataclasses import dataclass

import numpy as np

from cofail.arrays import largest
from cofail.collectivity.lodf_columns import lodf_columns, row_of
from cofail.failure.api import fail
from cofail.failure.causes import braess_link
from cofail.failure.effects import peak
from cofail.model.grid import Grid
from cofail.powerflow.dc import equations
from cofail.powerflow.dc.base import base_case
from cofail.result import Result, details


@dataclass(frozen=True)
class BraessCase:
    failed: tuple[str, ...]
    link: str
    """The link that is relieved: it sets the higher of `peak_each`."""
    size: float
    """The gain: 1 − `peak_both` / the lower of `peak_each`."""
    peak_none: float
    peak_each: tuple[float, ...]
    """With each of `failed` out alone."""
    peak_both: float
    naive_braess: bool
    """The naive sum predicts a Braess case too."""


@dataclass(frozen=True)
class InversionCase:
    """For `failed` = (o, k), where o is the link whose flow is turned round by the other's failure."""

    failed: tuple[str, ...]
    link: str
    size: float
    """The smallest of the three changes."""
    base: float
    change_each: tuple[float, ...]
    change_both: float
    reverses: bool
    alpha: float
    """|F_k / F_o|."""
    beta: float
    """|L[l,k] / L[l,o]|."""
    criterion: float
    """−(α L[o,k] + β L[k,o]) / (1 + αβ), with both links oriented along their flows. Above 1 for an inversion,
    unless negative strengths make the prefactor negative, which turns the inequality round."""


@dataclass(frozen=True)
class FoundDetails:
    grid: Grid
    effect: str
    min_size: float


@dataclass(frozen=True)
class Found(Result[FoundDetails]):
    """The result of `cofail.find`.

    Attributes
    ----------
    n_pairs : int
        All pairs above the least size, however few are listed.
    cases : tuple of BraessCase or InversionCase
        The largest first. Each has the pair that `failed`, the `link` that shows the effect, and its `size`.

    Examples
    --------
    >>> found = cofail.find(cofail.load("case118"), "inversion", min_size=1, top=3)
    >>> found.n_pairs, len(found.cases)
    (13, 3)
    """

    n_pairs: int
    cases: tuple[BraessCase | InversionCase, ...]


def braess_case(grid: Grid, o: int, k: int) -> BraessCase:
    result = fail(grid, [grid.link_ids[o], grid.link_ids[k]])
    none, both, *each = (peak(grid, flow, meshed=True) for flow in (result.base, result.exact, *result.singles))
    link = grid.link_ids[braess_link(details(result))]
    return BraessCase(result.failed, link, 1 - both / min(each), none, tuple(each), both, result.effects.naive_braess)


def inversion_case(grid: Grid, o: int, k: int) -> InversionCase:
    flow, row = base_case(grid).flow, row_of(grid)
    from_o, from_k = lodf_columns(grid, np.array([o, k])).factors
    along = np.sign(flow[o] * flow[k])
    if along * from_o[row[k]] * abs(flow[o] / flow[k]) < along * from_k[row[o]] * abs(flow[k] / flow[o]):
        o, k, from_o, from_k = k, o, from_k, from_o
    result = fail(grid, [grid.link_ids[o], grid.link_ids[k]])
    sizes = details(result).sizes["sign_inversion"]
    link = largest(sizes.astype(np.float32) if sizes.any() else np.abs(result.exact - result.naive))
    alpha, beta = abs(flow[k] / flow[o]), abs(from_k[row[link]] / from_o[row[link]])
    return InversionCase(
        failed=result.failed,
        link=grid.link_ids[link],
        size=float(sizes[link]),
        base=float(flow[link]),
        change_each=tuple((result.singles[:, link] - flow[link]).tolist()),
        change_both=float(result.exact[link] - flow[link]),
        reverses=bool(details(result).sizes["reversing_inversion"][link]),
        alpha=float(alpha),
        beta=float(beta),
        criterion=float(equations.inversion_criterion(alpha, beta, along * from_k[row[o]], along * from_o[row[k]])),
    )
