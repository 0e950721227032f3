"""A table under a title, as the report and the summaries show it."""

from dataclasses import dataclass

from cofail.output.tables.table import Table


@dataclass(frozen=True)
class Section:
    title: str
    table: Table
    caption: str = ""


def first_rows(title: str, table: Table, most: int, *, complete: bool = True) -> Section:
    """Cut a table, and say so. A table that is not `complete` was cut before, so its length is not stated."""
    if len(table) <= most:
        return Section(title, table)
    of = f" of {len(table):,}" if complete else ""
    return Section(title, table.head(most), f"This table shows only the first {most}{of} rows.")
