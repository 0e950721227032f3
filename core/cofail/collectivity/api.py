"""`cofail.pairs` and `cofail.find`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from cofail.collectivity import finder
from cofail.collectivity.all_pairs import Pairs, Values, joined, no_values, survey
from cofail.collectivity.discoveries import Found, FoundDetails, braess_case, inversion_case
from cofail.collectivity.distances import WEIGHTS
from cofail.collectivity.lodf_columns import memory_at_hand
from cofail.collectivity.sampling import NORMS, PairsOptions
from cofail.errors import CofailError
from cofail.model.grid import Grid, require_grid
from cofail.result import details, with_details
from cofail.running.options import whole_number
from cofail.running.progress import Progress


def pairs(
    grid: Grid,
    *,
    norm: float | str = 2,
    keep_parallel: bool = False,
    sum_failed: bool = False,
    distances: bool = False,
    weight: str | None = None,
    sample: int | None = None,
    seed: int = 0,
    values: bool = False,
) -> Pairs:
    """Compare the collectivity ξ with its predictor Λ, over all pairs of links that leave the grid whole.

    Both depend on the network alone, so neither says how severe an outage is. The defaults are the paper's.

    Parameters
    ----------
    grid : Grid
    norm : {1, 2, 10, math.inf}
        The norm over the links in ξ.
    keep_parallel : bool
        Keep parallel links apart. By default they are merged.
    sum_failed : bool
        Include the two failed links in ξ.
    distances : bool
        Also give Kendall's rank correlation of ξ with the distances between the two links.
    weight : {"length", "reactance"}, optional
        What the weighted distances add up.
    sample : int, optional
        The most pairs to work out. Where all pairs would take too long, a sample is drawn anyway.
    seed : int
        The seed of that sample.
    values : bool
        Keep the numbers of every pair, at about 60 bytes each.

    Returns
    -------
    Pairs

    Examples
    --------
    >>> round(cofail.pairs(cofail.load("case118")).pearson, 4)
    0.9839
    """
    require_grid(grid)
    if not isinstance(norm, str | Real) or (norm not in NORMS and norm not in NORMS.values()):
        raise CofailError(f"The norm is 1, 2, 10 or inf, not {norm!r}.")
    if weight not in (None, *WEIGHTS):
        raise CofailError(f"Distances are weighted by 'length' or 'reactance', not {weight!r}.")
    size = None if sample is None else whole_number("sample", sample, 1)
    p = NORMS[norm] if isinstance(norm, str) else float(norm)
    options = PairsOptions(p, keep_parallel, sum_failed, distances, weight, size, whole_number("seed", seed, 0))
    return _with_values(grid, options) if values else survey(grid, options)


def every_pair(result: Pairs) -> Mapping[str, np.ndarray]:
    """Give the values of every pair of a result. They are worked out again if the result did not keep them."""
    grid = details(result).grid
    if result.values is None and grid is not None:
        result = _with_values(grid, details(result).options)
    return result.values or {}


def _with_values(grid: Grid, options: PairsOptions) -> Pairs:
    batches = [no_values(options)]
    room = memory_at_hand() * 0.7

    def keep(_: tuple[str, ...], batch: Values) -> None:
        nonlocal room
        batches.append(dict(batch))
        if (room := room - sum(column.nbytes for column in batch.values())) < 0:
            raise CofailError(f"The values of all pairs of {grid.name} do not fit in memory. Ask for a sample.")

    return replace(survey(grid, options, sink=keep), values=joined(batches))


def find(grid: Grid, effect: str, *, min_size: float = 0.0, top: int = 20) -> Found:
    """Find the pairs that show Braess's paradox or a sign inversion, among all that leave the grid whole.

    Parameters
    ----------
    grid : Grid
    effect : {"braess", "inversion"}
    min_size : float
        The least size that counts: a gain such as 0.01 for Braess's paradox, and a flow for an inversion.
    top : int
        How many of the largest cases to list.

    Returns
    -------
    Found

    Examples
    --------
    >>> cofail.find(cofail.load("case118"), "braess", min_size=0.01).n_pairs
    61
    """
    return found(require_grid(grid), effect, min_size, top)


def found(
    grid: Grid, effect: str, least: float, top: int, threads: int | None = None, progress: Progress | None = None
) -> Found:
    if not isinstance(effect, str) or effect not in finder.KINDS:
        raise CofailError(f"The effect to find is 'braess' or 'inversion', not {effect!r}.")
    if not isinstance(least, Real) or not 0 <= float(least) < math.inf:
        raise CofailError(f"The smallest size to find must be a number from 0 up, not {least!r}.")
    if effect == "braess" and least >= 1:
        raise CofailError(f"A Braess gain is a share below 1: for {least:g}%, give {least / 100:g}.")
    n_pairs, best = finder.search(grid, effect, float(least), whole_number("top", top, 0), threads, progress)
    describe = braess_case if effect == "braess" else inversion_case
    cases = tuple(describe(grid, o, k) for o, k in best.tolist())
    return with_details(Found(n_pairs, cases), FoundDetails(grid, effect, float(least)))
