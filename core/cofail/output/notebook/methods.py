"""The work behind the methods of `cofail.result.Result`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from cofail.errors import CofailError
from cofail.model.words import listing
from cofail.output.documents.rendering import fill
from cofail.output.figures import charts
from cofail.output.notebook import analyses, studies  # noqa: F401 (importing them registers their results)
from cofail.output.notebook.display import display
from cofail.output.tables.forms import frame
from cofail.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

T = TypeVar("T")


def frame_of(result: Result[Any], name: str | None) -> pd.DataFrame:
    return frame(_named(display(result).tables, name, "table")())


def figure_of(result: Result[Any], name: str | None) -> Figure:
    from plotly.graph_objects import Figure

    shown = display(result)
    return Figure(charts.standalone(_named(shown.figures, name, "figure")(), shown.title))


def summary_of(result: Result[Any]) -> str:
    return fill("summary.html", display=display(result))


def _named(options: Mapping[str, T], name: str | None, noun: str) -> T:
    if name is None:
        return next(iter(options.values()))
    if not isinstance(name, str) or name not in options:
        known = listing([repr(key) for key in options], len(options))
        raise CofailError(f"There is no {noun} {name!r}. This result has {known}.")
    return options[name]
