"""A table under a title, as the report and the summaries show it."""

from dataclasses import dataclass

from cofail.output.tables import scorecard
from cofail.output.tables.screen import by_topic
from cofail.output.tables.table import Table
from cofail.security.assessment import Assessment


@dataclass(frozen=True)
class Section:
    title: str
    table: Table
    caption: str = ""
    stacks: bool = False
    """Whether a narrow screen shows each row as a block, so that no column is out of sight."""


def first_rows(
    title: str, table: Table, most: int, *, complete: bool = True, total: int | None = None, about: str = ""
) -> Section:
    """Cut a table, and say so after the sentence `about` it.

    A table that was cut before either has its true `total` given, or is not `complete`, and then no length is stated.
    """
    shown, total = table.head(most), len(table) if total is None else total
    of = f" of {total:,}" if complete else ""
    cut = f"This table shows only the first {len(shown)}{of} rows." if total > len(shown) else ""
    return Section(title, shown, f"{about} {cut}".strip())


def sections_of(assessment: Assessment, most: int) -> list[Section]:
    """Give a screen's scorecard, and after it the worst findings of each topic."""
    scores = Section("", scorecard.scorecard(assessment), scorecard.caption(assessment), stacks=True)
    return [scores, *(Section(*parts) for parts in by_topic(assessment, most, then=min(most, 10)))]
