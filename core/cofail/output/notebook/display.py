"""A result as a notebook shows it. Each kind of result registers one function with `display`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch

from cofail.output.documents.section import Section
from cofail.output.figures import charts
from cofail.output.tables.table import Table

ROWS = 8


@dataclass(frozen=True, eq=False)
class Display:
    """The first of its tables and the first of its figures are the defaults."""

    title: str
    lead: str
    tables: Mapping[str, Callable[[], Table]]
    figures: Mapping[str, Callable[[], charts.Figure]]
    lines: Sequence[str] = ()
    sections: Callable[[], Sequence[Section]] = tuple
    notes: Sequence[str] = ()


@singledispatch
def display(result: object) -> Display:
    raise TypeError(f"{type(result).__name__} is not registered with cofail.output.notebook.display.")
