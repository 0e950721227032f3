"""What one further failure would do, in words."""

import numpy as np

from cofail.analysis.lookahead import Lookahead
from cofail.model.grid import Grid
from cofail.output.formats import peak_text


def headline(grid: Grid, ahead: Lookahead, worse: np.ndarray, better: np.ndarray) -> str:
    """`worse` and `better` rank the links whose failure would raise the peak, and lower it."""

    def outcome(link: int) -> str:
        return f"{grid.link_ids[link]} would take it to {peak_text(grid, ahead.peak[link])}"

    danger = f"Failing {outcome(worse[0])}" if len(worse) else "No one further failure would raise it"
    relief = f"; opening {outcome(better[0])}" if len(better) else ""
    return f"The peak is {peak_text(grid, ahead.now)} now. {danger}{relief}."
