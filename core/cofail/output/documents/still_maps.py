"""Still maps, as SVG."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

from cofail.arrays import Floats
from cofail.model.grid import Grid
from cofail.output.maps.geometry import lanes, wrapped
from cofail.output.maps.panel import Colouring
from cofail.output.printable import printable
from cofail.topology.layout import positions

_SIZE = np.array([480.0, 360.0])
_PAD = 26
_NODES_IN_VIEW = 120


def text(name: str) -> str:
    return escape(printable(name))


def svg(
    grid: Grid,
    title: str,
    colouring: Colouring,
    labels: Mapping[int, str],
    failed: Sequence[int] = (),
    focus: Sequence[int] = (),
) -> str:
    """A large grid is cut down to the surroundings of the links in `focus`."""
    xy = _projected(grid, focus)
    a, b = xy[grid.links.start], xy[grid.links.end]
    along = (b - a) / np.maximum(np.linalg.norm(b - a, axis=1, keepdims=True), 1e-9)
    aside = 6 * lanes(grid)[:, None] * along[:, ::-1] * [1, -1]
    a, b = a + aside, b + aside
    stub = wrapped(grid)
    b[stub] = a[stub] - 14 * along[stub]
    seen = ((np.maximum(a, b) >= 0) & (np.minimum(a, b) <= _SIZE)).all(axis=1)
    thin = float(np.clip(np.sqrt(60 / max(seen.sum(), 1)), 0.15, 0.8))
    seen[list(failed)] = False

    def path(links: Sequence[int] | np.ndarray) -> str:
        return "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*ends) for ends in np.hstack([a, b])[links].tolist())

    parts = [
        f'<path d="{path(np.flatnonzero(seen & (colouring.band == k)))}" stroke="var(--{band.colour})" '
        f'stroke-width="{band.width * max(thin, 0.7 * band.telling):.2f}"/>'
        for k, band in enumerate(colouring.bands)
    ]
    inside = xy[((xy >= 0) & (xy <= _SIZE)).all(axis=1)]
    if len(inside) <= 4 * _NODES_IN_VIEW:
        dots = "".join("M{:.0f} {:.0f}h0".format(*point) for point in inside.tolist())
        parts.append(f'<path d="{dots}" stroke="#3d4859" stroke-width="{2 + 4 * thin:.1f}"/>')
    middle = (a + b) / 2
    if failed:
        crosses = "".join(
            "M{:.0f} {:.0f}m-5-5l10 10m0-10l-10 10".format(*point) for point in middle[list(failed)].tolist()
        )
        parts.append(f'<path d="{path(list(failed))}" stroke="#17202e" stroke-width="1.5" stroke-dasharray="4 4"/>')
        parts.append(f'<path d="{crosses}" stroke="#17202e" stroke-width="2.4"/>')
    parts += _labels([(middle[link], label) for link, label in labels.items()], middle[list(failed)])
    return f'<svg viewBox="0 0 480 360" role="img" aria-label="{text(title)}">{"".join(parts)}</svg>'


def legend(colouring: Colouring) -> str:
    keys = (
        f'<span><i style="border-top:{band.width * 0.8:.1f}px solid var(--{band.colour})"></i>{text(band.label)}</span>'
        for band in colouring.bands
    )
    return f'<p class="legend"><b>{text(colouring.title)}</b>{"".join(keys)}</p>'


def _projected(grid: Grid, focus: Sequence[int]) -> Floats:
    xy = shown = positions(grid) * [1, -1]
    if focus and len(xy) > _NODES_IN_VIEW:
        ends = xy[np.concatenate([grid.links.start[list(focus)], grid.links.end[list(focus)]])]
        centre = (ends.min(axis=0) + ends.max(axis=0)) / 2
        nearest = np.argsort(np.linalg.norm(xy - centre, axis=1))[: _NODES_IN_VIEW // 10]
        shown = np.vstack([centre + 1.3 * (ends - centre), xy[nearest]])
    low, high = shown.min(axis=0), shown.max(axis=0)
    scale = ((_SIZE - 2 * _PAD) / np.maximum(high - low, 1e-12)).min()
    return (xy - (low + high) / 2) * scale + _SIZE / 2


def _labels(wanted: list[tuple[Floats, str]], marks: Floats) -> list[str]:
    """Each at the nearest free place, with a line to its link."""
    taken, parts = [(x, y, 8.0) for x, y in marks.tolist()], list[str]()
    for point, label in wanted:
        if not ((point >= 0) & (point <= _SIZE)).all():
            continue
        half = min(3.6 * len(label) + 3, _SIZE[0] / 2)
        for rise in (-18, 18, -36, 36, -54, 54, -72, 72):
            x, y = np.clip(point + np.array([0, rise]), [half, 10], _SIZE - [half, 10]).tolist()
            if all(abs(x - u) > half + width or abs(y - v) > 15 for u, v, width in taken):
                taken.append((x, y, half))
                parts.insert(
                    0, f'<path d="M{point[0]:.0f} {point[1]:.0f}L{x:.0f} {y:.0f}" stroke="#17202e" stroke-width=".6"/>'
                )
                parts.append(f'<text x="{x:.0f}" y="{y + 4:.0f}">{text(label)}</text>')
                break
    return parts
