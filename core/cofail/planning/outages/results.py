"""What the check of an outage plan gives."""

from dataclasses import dataclass

from cofail.io.plans import PlanTable
from cofail.model.grid import Grid
from cofail.planning.outages.requests import Calendar, Work
from cofail.result import Result
from cofail.security.scope import Gap


@dataclass(frozen=True, slots=True)
class Fault:
    """What is wrong in one snapshot."""

    snapshot: int
    cause: str
    """`overload`, `lost_load`, `no_solution` or `voltage`. Or `overload_by_work`, in a snapshot that counts as
    secure: the work itself overloads a link, though no higher than some outage would without the work."""
    contingency: str | None
    """The link or the entry of a list that fails on top of the work. None where the work alone is enough."""
    failed: tuple[str, ...]
    """The elements of the work, and then those of the contingency."""
    link: str | None
    node: str | None
    value: float | None
    """The loading, the lost load or the voltage."""
    before: float | None
    """The worst loading or voltage there with no work. A loading is None where that is within the rating."""
    outright: tuple[str, float] | None = None
    """The link that the work overloads most with no further outage, and its loading."""


@dataclass(frozen=True, slots=True)
class PlanSnapshot:
    index: int
    label: str
    out: tuple[str, ...]
    """The names of the requests that are in force."""
    secure: bool
    fault: Fault | None


@dataclass(frozen=True, slots=True)
class Request:
    name: str
    elements: tuple[str, ...]
    first: int
    last: int
    n_insecure_alone: int
    worst: Fault | None
    """Of the request alone."""
    windows: tuple[tuple[int, int], ...] | None
    """The first and last snapshot of each stretch in which it fits, given the others. None if none was sought."""


@dataclass(frozen=True, slots=True)
class Conflict:
    requests: tuple[str, str]
    n_snapshots: int
    n_shared: int
    """The snapshots in which both are in force."""
    worst: Fault
    naive: float | None
    """The loading that the sum of the single outages gives for that overload, in DC."""


@dataclass(frozen=True, slots=True)
class Placed:
    name: str
    first: int
    last: int
    moved: int
    """By so many snapshots. Later is positive."""
    n_insecure: int
    """The insecure snapshots that would be secure without this request."""
    worst: Fault | None
    relievable: bool | None
    """Whether a relief plan that sheds no load makes that worst snapshot secure in DC. None if nothing is wrong."""


@dataclass(frozen=True, eq=False)
class PlanDetails:
    table: PlanTable
    works: tuple[Work, ...]
    calendar: Calendar | None
    gaps: tuple[Gap, ...]
    is_ac: bool
    is_listed: bool
    reaches: tuple[range, ...]
    rescheduled: PlanTable | None = None


@dataclass(frozen=True, eq=False, repr=False)
class OutagePlan(Result[PlanDetails]):
    """The result of `cofail.outages`. Every period is in snapshot numbers, included at both ends.

    Attributes
    ----------
    grid : Grid
        The grid at its first snapshot, with the settings applied.
    secure : bool or None
        Whether the plan as it was given leaves every snapshot with no fault. None if nothing was found and something
        was not checked.
    snapshots : tuple
        Each has its `index`, `label`, the requests that are `out`, `secure`, and the `fault` that decides it.
        A secure snapshot has a fault if the work itself overloads a link that some outage would overload anyway.
    requests : tuple
        Each has its `name`, `elements`, `first`, `last`, `n_insecure_alone`, its `worst` fault alone, and `windows`.
    conflicts : tuple
        Each has its two `requests`, `n_snapshots`, its `worst` fault, and the `naive` loading there.
    schedule : tuple or None
        With `reschedule`, each request's `name`, `first`, `last`, how far it has `moved`, and the `n_insecure`
        snapshots that it still causes.
    still_insecure : tuple of int or None
        The snapshots that this schedule leaves insecure.
    notes : tuple of str

    Examples
    --------
    >>> plan = [{"name": "A", "element": "303-324", "start": "2020-04-06", "end": "2020-04-07"}]
    >>> cofail.outages(cofail.load("case_RTS_GMLC"), plan, windows=False).requests[0].first
    2304
    """

    grid: Grid
    secure: bool | None
    snapshots: tuple[PlanSnapshot, ...]
    requests: tuple[Request, ...]
    conflicts: tuple[Conflict, ...]
    schedule: tuple[Placed, ...] | None
    still_insecure: tuple[int, ...] | None
    notes: tuple[str, ...]
    _details: PlanDetails

    def __repr__(self) -> str:
        return f"<OutagePlan of {self.grid.name}: {len(self.requests):,} requests, {len(self.conflicts):,} conflicts>"
