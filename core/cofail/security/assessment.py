"""Everything that is known of a grid's security. Each headline, scorecard, table, map and file is made from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cofail.errors import CofailError
from cofail.model.grid import Grid
from cofail.security import rules
from cofail.security.categories import Category, by_category
from cofail.security.findings import AC, DC, TOPICS, Findings, Order, contingency_numbers, joined, of_kinds
from cofail.security.ledger import Count, Ledger, Marks
from cofail.security.scope import Gap, Scope


@dataclass(frozen=True, eq=False)
class Assessment:
    scope: Scope
    findings: Findings
    """All that are kept, the worst first."""
    counts: Mapping[tuple[int, int, str], Count]
    """By model, order and selection. These count the findings that are not kept too."""
    n_contingencies: Mapping[Order, int]
    """How many there are of each order, solved or not."""
    n_unchecked: Mapping[Order, int]
    """How many of them the model that decides has not solved."""
    gaps: tuple[Gap, ...]
    """Those that lead come first."""
    models: tuple[int, ...]
    """The models that were solved. The first decides."""
    q_limits: bool = True
    categories: tuple[Category, ...] = ()
    """The parts of a list whose entries have categories."""

    @property
    def grid(self) -> Grid:
        return self.findings.grid

    def models_of(self, order: Order | None) -> tuple[int, ...]:
        """Give the models that were solved for this order. The AC study of a large grid stops at the single outages."""
        return self.models if order is None or order in self.scope.ac_orders else (DC,)

    @property
    def violations(self) -> Findings:
        """The findings that make the grid insecure."""
        rows = self.findings.rows
        return self.findings[of_kinds(rows, rules.VIOLATIONS) & ~rows["overruled"]]

    @property
    def secure(self) -> bool | None:
        return rules.secure(has_violation=bool(len(self.violations)), has_gap=bool(self.gaps))

    def count(self, selection: str | None = None, *, model: int | None = None, order: int | None = None) -> Count:
        """Count the findings that `Findings.only` would give if all were kept."""
        parts = [
            count
            for (its_model, its_order, its_selection), count in self.counts.items()
            if model in (None, its_model) and order in (None, its_order)
            if (its_selection in TOPICS if selection is None else its_selection == selection)
        ]
        return Count(*map(sum, zip(*parts, strict=True)))

    def every(self, selection: str | None = None, *, model: int | None = None, order: int | None = None) -> Findings:
        """Give these findings, or refuse where the screen has not kept them all."""
        findings = self.findings.only(selection, model=model, order=order)
        if len(findings) < (n := self.count(selection, model=model, order=order).rows):
            raise CofailError(
                f"This screen has {n:,} such findings, and has kept only the worst {len(findings):,}. "
                "Screen again with max_findings=None to keep all."
            )
        return findings


def assessed(
    ledger: Ledger,
    n_contingencies: Mapping[Order, int],
    gaps: Sequence[Gap],
    solved_in_ac: Mapping[Order, Marks] | None = None,
    *,
    q_limits: bool = True,
    categories: Mapping[str, str] | None = None,
) -> Assessment:
    """Sum up a ledger. The DC findings of the contingencies that have an AC solution are overruled, and come last.

    `categories` holds those that a list states, by the name of the entry.
    """
    rows = joined([ledger.kept(topic) for topic in TOPICS])
    is_diverged = rows["kind"] == rules.Kind.NOT_CONVERGED
    for order, solved in (solved_in_ac or {}).items():
        in_dc = (rows["model"] == DC) & (rows["order"] == order) & (rows["kind"] != rules.Kind.UNSOLVED)
        numbers, failed = contingency_numbers(rows[in_dc]), rows[is_diverged & (rows["order"] == order)]
        rows["overruled"][in_dc] = solved.has(numbers) & ~np.isin(numbers, contingency_numbers(failed))
    if solved_in_ac:
        rows = rows[rows["overruled"].argsort(kind="stable")]
    models = (AC, DC) if solved_in_ac else (DC,)
    findings = ledger.names.holding(rows)
    n_unchecked = {
        order: n - solved_in_ac[order].count
        if solved_in_ac and order in solved_in_ac
        else sum(gap.n_contingencies for gap in gaps if gap.order == order)
        for order, n in n_contingencies.items()
    }
    leading_first = tuple(sorted(gaps, key=lambda gap: not gap.leads))
    parts = by_category(ledger, categories or {}, (solved_in_ac or {}).get(Order.LIST))
    return Assessment(
        ledger.scope, findings, ledger.counts(), n_contingencies, n_unchecked, leading_first, models, q_limits, parts
    )
