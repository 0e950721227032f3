"""What every report has: what was studied, the headline, and the limits of the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from cofail.io.native import checksum
from cofail.model.grid import Grid
from cofail.output.documents.rendering import fill
from cofail.output.formats import TEXT
from cofail.output.maps.land import CREDIT, land
from cofail.output.sentences.settings import describe
from cofail.output.sentences.verdict import Verdict
from cofail.output.tables.forms import cells
from cofail.output.tables.summary import labelled_totals
from cofail.output.tables.table import Table, facts
from cofail.security.settings import Settings
from cofail.security.summary import check
from cofail.version import __version__

ROWS = 30
"""The most rows of a table in a report."""


@dataclass(frozen=True, eq=False)
class Subject:
    title: str
    source: Grid
    """The grid as it was read."""
    settings: Settings
    grid: Grid
    """The grid with the settings applied."""
    scope: str
    """Which contingencies were screened."""
    is_series: bool = False
    """Whether many snapshots were studied, so that no single snapshot and its totals describe the study."""

    @property
    def snapshot(self) -> tuple[int, str] | None:
        known, index = self.source.snapshots, self.source.snapshot
        return (index, known.labels[index]) if known and index is not None and not self.is_series else None


def framed(
    template: str, subject: Subject, verdict: Verdict, *, notes: Sequence[str], with_ac: bool = False, **values: object
) -> str:
    """Fill a template that extends `report.html`."""
    grid, warnings = subject.grid, subject.grid.warnings
    if subject.is_series:  # the studied grid stands at the first snapshot, and its warnings are of that snapshot
        warnings = tuple(text for text in subject.source.without_snapshots().warnings if text not in notes)
    return fill(
        template,
        title=subject.title,
        version=__version__,
        made=datetime.now(UTC),
        words=grid.words,
        scope=subject.scope,
        changes=_changes(subject),
        verdict=verdict,
        notes=list(dict.fromkeys(notes)),
        with_ac=with_ac,
        provenance=_provenance(subject),
        warnings=warnings,
        land_credit=CREDIT if land(grid) else "",
        **values,
    )


def _changes(subject: Subject) -> str:
    """Say in what the studied grid differs from the file. The reader must know that before any finding."""
    words, settings = subject.source.words, subject.settings
    when = ["snapshot {} ({})".format(*subject.snapshot)] if subject.snapshot else []
    lead = f"This is not the {words.grid} as built: it has edits. " if settings.has_edits else ""
    found = [*when, *describe(settings, 10, words)]
    return f"{lead}Studied with: {'; '.join(found)}." if found else ""


def _provenance(subject: Subject) -> Table:
    source = subject.source
    usual = f"the first set of ratings, all {source.words.links} monitored, nothing filtered out"
    totals = [] if subject.is_series else cells(labelled_totals(check(subject.grid)))
    rows = [
        ("Grid", source.name),
        *([("Source", source.source)] if source.source else []),
        *([("Snapshot", "{}: {}".format(*subject.snapshot))] if subject.snapshot else []),
        (f"SHA-256 of the model as read{', at that snapshot' if subject.snapshot else ''}", checksum(source)),
        ("Contingencies", subject.scope),
        ("Settings", "; ".join(describe(subject.settings, 10_000, source.words)) or usual),
        *((label, value) for label, value in totals),
    ]
    return facts(rows, ("Quantity", "Value"), TEXT)
