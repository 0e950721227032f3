"""What grids and all results have in common.

This is the only module that reaches up into `cofail.output`. It does so inside the methods, so that neither pandas
nor Plotly is imported before a frame or a figure is asked for.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

D = TypeVar("D")
R = TypeVar("R", bound="Result[Any]")


class Result(Generic[D]):
    """A result's attributes are public and stay for good. Its `details` are not, and may change with any release.

    `cofail.output.notebook` lists the tables, the figures and the summary of each kind of result.
    """

    _details: D

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Give the result as a pandas frame.

        Parameters
        ----------
        table : str, optional
            Which table to give, where there are several. A grid has "links", "nodes" and "generators", and the
            default is the first. An unknown name is answered with the names there are.

        Returns
        -------
        pandas.DataFrame
            The columns have the names of the command's JSON fields, and `attrs["units"]` has their units.
            The frame of a screen has every new overload, whatever `top` was.

        Examples
        --------
        >>> result = cofail.fail(cofail.load("case39"), ["5-6", "6-7"])
        >>> result.to_frame().loc["4-14", ["rating", "naive", "exact"]].astype(float).round().to_dict()
        {'rating': 500.0, 'naive': -434.0, 'exact': -1065.0}
        """
        from cofail.output.notebook.methods import frame_of

        return frame_of(self, table)

    def plot(self, figure: str | None = None) -> Figure:
        """Draw the result with Plotly.

        Parameters
        ----------
        figure : str, optional
            Which figure to draw, where there are several. An unknown name is answered with the names there are.

        Returns
        -------
        plotly.graph_objects.Figure
            By default, a failure gives the naive and the exact map, `pairs` the histogram of ξ against Λ, and a
            screen its worst contingencies.

        Examples
        --------
        >>> figure = cofail.screen(cofail.load("case39")).plot()
        >>> [trace.name for trace in figure.data if trace.showlegend]
        ['Naive sum', 'Exact']
        """
        from cofail.output.notebook.methods import figure_of

        return figure_of(self, figure)

    def _repr_html_(self) -> str:
        from cofail.output.notebook.methods import summary_of

        return summary_of(self)


def details(result: Result[D]) -> D:
    """Give what cofail's own pages and commands need of a result, beyond its public attributes."""
    return result._details


def with_details(result: R, found: object) -> R:
    """Attach details that are no field of the result, so that `asdict`, `==` and `repr` see only what is public."""
    object.__setattr__(result, "_details", found)
    return result
