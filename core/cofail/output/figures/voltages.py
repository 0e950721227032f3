"""The voltages of an AC solution, as a chart."""

import numpy as np

from cofail.arrays import descending
from cofail.failure.ac import AcFlow
from cofail.output.figures import charts
from cofail.output.maps.palette import COLOURS
from cofail.output.sentences.failure import NO_SOLUTION
from cofail.result import details


def voltage_profile(ac: AcFlow) -> charts.Figure:
    """Draw every supplied bus, from the lowest voltage to the highest, beside its voltage in the base case."""
    if not ac.converged:
        return charts.message(NO_SOLUTION)
    outcome = details(ac)
    assert outcome.base.vm is not None
    supplied = np.flatnonzero((ac.vm > 0) & ~outcome.grid.nodes.internal)
    order = supplied[descending(-ac.vm[supplied])]
    series = (
        ("Base case", outcome.base.vm, np.ones(len(order), dtype=bool), charts.INK),
        ("Within limits", ac.vm, outcome.violation[order] == 0, charts.BLUE),
        ("Outside limits", ac.vm, outcome.violation[order] != 0, COLOURS["band-over"]),
    )
    traces = [
        charts.line(
            name,
            (np.flatnonzero(kept) + 1).tolist(),
            values[order[kept]].tolist(),
            colour,
            mode="markers",
            marker={"color": colour, "size": 6},
            text=[charts.text(f"bus {outcome.grid.node_ids[node]}") for node in order[kept]],
            hoverinfo="text+y",
        )
        for name, values, kept, colour in series
    ]
    return charts.figure(traces, xaxis=charts.axis("Buses, by their voltage"), yaxis=charts.axis("Voltage, p.u."))
