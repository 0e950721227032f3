"""What one further failure would do, in words."""

import numpy as np

from cofail.failure.lookahead import Lookahead
from cofail.model.grid import Grid
from cofail.model.words import count
from cofail.output.formats import peak_name, peak_text
from cofail.output.sentences.names import link_title
from cofail.output.sentences.verdict import Verdict


def peak_now(grid: Grid, ahead: Lookahead) -> str:
    """Name the peak that the map compares with. It leaves out radial links, which is said where it matters."""
    return peak_name(grid, meshed=ahead.now < ahead.now_with_bridges)


def verdict(grid: Grid, ahead: Lookahead, worse: np.ndarray, better: np.ndarray) -> Verdict:
    """`worse` and `better` rank the links whose failure would raise the peak, and lower it."""
    name, now = peak_now(grid, ahead), peak_text(grid, ahead.now)
    lead = f"The {name} is {now}, and no single further outage would raise it."
    if len(worse):
        link, after = link_title(grid, worse[0]), peak_text(grid, ahead.peak[worse[0]])
        lead = f"If {link} fails next, the {name} rises from {now} to {after}."
        if ahead.cuts[worse[0]]:
            rise = f"the {peak_name(grid)} rises from {peak_text(grid, ahead.now_with_bridges)} to {after}"
            lead = f"If {link} fails next, the {grid.words.grid} splits, and {rise}."
    harms = [
        _next(grid, ahead.diverges, "no AC solution is found"),
        _next(grid, ahead.violates, "a voltage leaves its limits, or moves further out"),
    ]
    rest, named = "", [*worse[:1].tolist(), *better[:1].tolist()]
    if len(better):
        after = peak_text(grid, ahead.peak[better[0]])
        rest = f"Switching off {link_title(grid, better[0])} would lower the {name} from {now} to {after}."
    if ahead.diverges is not None and ahead.diverges.any():
        named.insert(0, int(ahead.diverges.argmax()))
    return Verdict.of(harms[0], lead, harms[1], rest, tone="danger" if any(harms) else "calm", named=tuple(named))


def _next(grid: Grid, marks: np.ndarray | None, outcome: str) -> str:
    if marks is None or not marks.any():
        return ""
    others = f" or one of {count(int(marks.sum()) - 1, f'other {grid.words.link}')}" if marks.sum() > 2 else ""
    links = (
        link_title(grid, int(marks.argmax())) + others
        if marks.sum() != 2
        else " or ".join(link_title(grid, link) for link in np.flatnonzero(marks).tolist())
    )
    return f"If {links} fails next, {outcome}."
