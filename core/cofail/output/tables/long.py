"""A table that may have millions of rows. It is sorted and filtered as arrays, and only the rows in view are made."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cofail.arrays import Bools, Floats, Ints
from cofail.model.names import tidied
from cofail.output.tables.table import Table, TableColumn


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of text. Each cell is made of a few out of a short list of texts, such as the names of the links."""

    codes: Sequence[Ints]
    """For each part of a cell, its position in `texts`, or −1."""
    texts: Sequence[str]

    def has(self, pattern: re.Pattern[str]) -> Bools:
        matches = np.array([*(bool(pattern.search(text.casefold())) for text in self.texts), False])
        return np.asarray(np.any([matches[part] for part in self.codes], axis=0))

    def ranks(self) -> list[Floats]:
        """Rank each part, so that names sort as people count them."""
        keys = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()) for text in self.texts]
        rank = np.append(np.unique(np.array(keys, dtype=object), return_inverse=True)[1], -1).astype(float)
        return [rank[part] for part in self.codes]


@dataclass(frozen=True, eq=False)
class LongTable:
    length: int
    part: Callable[[Ints], Table]
    """Defines the rows at these positions. Its columns are the same for any rows."""
    texts: Mapping[str, Callable[[], Coded]]
    """By the key of a column, as are the numbers."""
    numbers: Mapping[str, Callable[[], Floats]]
    groups: Ints | None = None
    """Rows whose numbers have different units are sorted apart, in the order of these groups."""

    @classmethod
    def of(cls, table: Table) -> "LongTable":
        def coded(column: TableColumn) -> Coded:
            return Coded([np.arange(len(table))], list(map(column.format, table.plain_values(column))))

        def numbers(column: TableColumn) -> Floats:
            return np.array(table.plain_values(column), dtype=float)

        return cls(
            len(table),
            lambda positions: table.take(positions.tolist()),
            {column.key: partial(coded, column) for column in table.shown if not column.format.is_numeric},
            {column.key: partial(numbers, column) for column in table.shown if column.format.is_numeric},
        )

    def positions(self, text: str = "", sort: str = "", *, descending: bool = False) -> Ints:
        """Keep the rows that hold every word of the text, and sort them by a column. Equal rows keep their order."""
        kept, sign = np.flatnonzero(self._matching(text)), -1 if descending else 1
        if sort in self.texts:
            return kept[np.lexsort([sign * rank[kept] for rank in reversed(self.texts[sort]().ranks())])]
        if sort not in self.numbers:
            return kept
        values = (sign * self.numbers[sort]()[kept]).round(9)
        return kept[np.lexsort((values, *([] if self.groups is None else [self.groups[kept]]), np.isnan(values)))]

    def _matching(self, text: str) -> Bools:
        """A word finds a whole name where there is one, so that `6-7` does not find `16-79`."""
        words = [word for word in map(tidied, text.casefold().split()[:_MOST_WORDS]) if re.search(r"\w", word)]
        kept, columns = np.ones(self.length, dtype=bool), [make() for make in self.texts.values() if words]
        for word in map(re.escape, words):
            for pattern in (rf"(?<!\w){word}(?!\w)", word):
                has_word = np.any([column.has(re.compile(pattern)) for column in columns], axis=0)
                if has_word.any():
                    break
            kept &= has_word
        return kept


_MOST_WORDS = 8
