"""What a study of risk gives."""

from dataclasses import dataclass

from cofail.failure.risk.hazards import Hazards
from cofail.failure.risk.storms import Storm
from cofail.model.grid import Grid
from cofail.result import Result


@dataclass(frozen=True, slots=True)
class Figures:
    overload: float
    unforeseen_overload: float
    direct_lost_load: float
    lost_load: float


@dataclass(frozen=True, slots=True)
class BySize:
    n_failed: int
    probability: float
    lost_load: float
    """What the sets of this size add to the expected lost load."""
    error: float


@dataclass(frozen=True, slots=True)
class Blackout:
    lost_load: float
    probability: float
    """Of losing this much or more."""
    error: float


@dataclass(frozen=True, slots=True)
class RiskySet:
    failed: tuple[str, ...]
    probability: float
    """That exactly these fail."""
    lost_load: float
    risk: float
    """The product of the two."""
    overload: bool
    unforeseen: bool


@dataclass(frozen=True, slots=True)
class ElementRisk:
    element: str
    probability: float
    removed: float | None
    """The expected lost load that would go if it could not fail first. None for an element that is certain to fail."""
    error: float | None


@dataclass(frozen=True, eq=False)
class RiskDetails:
    hazards: Hazards
    storms: tuple[Storm, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Result[RiskDetails]):
    """The result of `cofail.risk`. Every `error` is a standard error, and 0 where the figure is exact.

    Attributes
    ----------
    grid : Grid
        With the settings applied.
    risk, error
        Each has the probability of an `overload`, that of an `unforeseen_overload`, which the naive sum misses, and
        the expected `direct_lost_load` and `lost_load`, before and after the cascade.
    exact : bool
        Whether every set of failures was enumerated.
    n_sets : int
        The sets that were enumerated or drawn.
    by_size : tuple
        For each `n_failed`: its `probability`, and its part of the `lost_load`.
    curve : tuple
        For some sizes of blackout, the `probability` of that `lost_load` or more.
    sets : tuple
        Of the sets that were solved, the `top` with the highest `risk`: their `probability` times their `lost_load`.
    elements : tuple
        For each `element`, its `probability`, and the expected lost load that is `removed` if it cannot fail first.
    notes : tuple of str

    Examples
    --------
    >>> result = cofail.risk(cofail.load("case39"), probabilities={"5-6": 0.5, "6-7": 0.5})
    >>> result.sets[0].failed, result.sets[0].probability
    (('5-6', '6-7'), 0.25)
    """

    grid: Grid
    risk: Figures
    error: Figures
    exact: bool
    n_sets: int
    by_size: tuple[BySize, ...]
    curve: tuple[Blackout, ...]
    sets: tuple[RiskySet, ...]
    elements: tuple[ElementRisk, ...]
    notes: tuple[str, ...]
    _details: RiskDetails

    def __repr__(self) -> str:
        return f"<Risk of {self.grid.name}: {len(self.elements):,} elements, {self.n_sets:,} sets>"
