"""What a downloaded picture says about itself, so that it can be understood away from the page."""

from collections.abc import Iterable, Sequence
from typing import Any

from cofail.frontend.grids import Grid
from cofail.frontend.words import listing

Caption = dict[str, Any]
"""`assets/picture.js` sets its `title` above the picture, and its `lines` below the title."""


def caption(title: str, grid: Grid, failed: Sequence[str] | None = None, facts: Iterable[str] = ()) -> Caption:
    """`failed` is None for a picture that is not about one outage. `facts` are the key figures."""
    about = [f"{grid.words.grid.capitalize()}: {grid.name}"]
    if failed is not None:
        about.append(f"Failed: {listing(tuple(failed), 12) or 'nothing'}")
    return {"title": title, "lines": [" · ".join(about), *filter(None, facts)]}
