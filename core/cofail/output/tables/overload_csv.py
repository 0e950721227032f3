"""The CSV: a row for each outage and link that it newly overloads, written as they are found."""

import csv
from typing import TextIO

from cofail.analysis.screening.results import Overload
from cofail.output.printable import csv_cell

_NUMBERS = ("loading", "naive_loading", "prior_loading", "flow", "hidden", "rebalanced", "lost_load")


class OverloadWriter:
    """`listed` is for a contingency list, whose outages have a name and any number of members."""

    def __init__(self, file: TextIO, *, listed: bool, new_only: bool = False) -> None:
        self._writer, self._listed = csv.writer(file), listed
        # The file may travel without the command that made it, so it says what was left unchecked.
        self._caveat = ["islanding outages not checked"] * new_only
        self._writer.writerow(
            [*(("name", "failed") if listed else ("first", "second")), "link", *_NUMBERS, *["new_only"] * new_only]
        )

    def __call__(self, rows: list[Overload]) -> None:
        self._writer.writerows(map(csv_cell, (*self._cells(row), *self._caveat)) for row in rows)

    def _cells(self, row: Overload) -> tuple[object, ...]:
        outage = (row.name, " + ".join(row.failed)) if self._listed else (*row.failed, "")[:2]
        loadings = row.loading, row.naive_loading, row.prior_loading
        return *outage, row.link, *loadings, row.flow, int(row.hidden), int(row.lost_load is not None), row.lost_load
