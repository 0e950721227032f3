"""Where to draw each node: at the source's coordinates, or else by the shape of the graph."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from cofail.arrays import Floats, Ints, frozen
from cofail.model.connectivity import components, first_of_each, graph_of
from cofail.model.grid import Grid, per_network
from cofail.topology.structure import topology

_STRESS_UP_TO = 400
_PIVOTS = 40


@per_network
def positions(grid: Grid) -> Floats:
    """A row (x, y) for each node, y upwards, in the same unit on both axes. No two nodes coincide."""
    nodes, start, end, own = grid.nodes, grid.links.start, grid.links.end, has_coordinates(grid)
    xy = np.column_stack([nodes.x, nodes.y] if own else [nodes.drawn_x, nodes.drawn_y])
    if not _suffice(xy):
        return frozen(arrange(_adjacency(len(xy), start, end), topology(grid).island))
    known = np.isfinite(xy).all(axis=1)
    if own and grid.network.geographic:
        xy[:, 1] = mercator(xy[:, 1])
    if not known.all():
        xy = _between_neighbours(_adjacency(len(xy), start, end), xy, known)
    if own and grid.network.geographic:
        xy = _gathered(xy, start, end, np.array(grid.links.kinds) == "transformer")
    return frozen(_spread_coincident(xy, start, end))


def mercator(latitude: Floats) -> Floats:
    """Give the height on Mercator's map, which keeps shapes, in degrees of longitude."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -85, 85)))))


def has_coordinates(grid: Grid) -> bool:
    """Whether the source places enough of the nodes to draw the grid by."""
    return _suffice(np.column_stack([grid.nodes.x, grid.nodes.y]))


def drawn(grid: Grid) -> Grid:
    """Store the layout in a grid that has no coordinates, so that it looks the same wherever it is opened."""
    if has_coordinates(grid) or np.isfinite(grid.nodes.drawn_x).all():
        return grid
    x, y = positions(grid).round(4).T
    nodes = grid.network.nodes.setting(grid.network.in_service.node_rows, drawn_x=x, drawn_y=y)
    return replace(grid, network=replace(grid.network, nodes=nodes))


def _suffice(xy: Floats) -> bool:
    known = xy[np.isfinite(xy).all(axis=1)]
    return len(known) >= len(xy) / 2 and (len(xy) == 1 or bool(np.ptp(known, axis=0).any()))


def arrange(graph: sparse.csr_array, island: Ints) -> Floats:
    """Each island on its own, with links about 1 long, then side by side in rows."""
    order = np.argsort(island, kind="stable")
    members = sorted(np.split(order, np.cumsum(np.bincount(island))[:-1]), key=len, reverse=True)
    drawn = [_draw(graph[nodes][:, nodes]) if len(nodes) > 1 else np.zeros((1, 2)) for nodes in members]
    sizes = np.array([np.ptp(part, axis=0) + 1.5 for part in drawn])
    width = max(sizes[:, 0].max(), 1.2 * np.sqrt(sizes.prod(axis=1).sum()))
    xy, left, top, height = np.zeros((len(island), 2)), 0.0, 0.0, 0.0
    for nodes, part, size in zip(members, drawn, sizes, strict=True):
        if left + size[0] > width:
            left, top, height = 0.0, top - height, 0.0
        xy[nodes] = part - [part[:, 0].min() - left, part[:, 1].max() - top]
        left, height = left + size[0], max(height, size[1])
    return xy


def _adjacency(n: int, start: Ints, end: Ints) -> sparse.csr_array:
    graph = graph_of(n, start, end)
    return sparse.csr_array(graph + graph.T > 0, dtype=float)


def _draw(graph: sparse.csr_array) -> Floats:
    xy = _pivot_mds(graph)
    xy = stress(graph, xy) if len(xy) <= _STRESS_UP_TO else _springs(graph, xy)
    return lying_down(xy)


def lying_down(xy: Floats) -> Floats:
    """Centred, and turned so that its long axis is level."""
    xy = xy - xy.mean(axis=0)
    return xy @ np.linalg.eigh(xy.T @ xy)[1][:, ::-1]


def _pivot_mds(graph: sparse.csr_array) -> Floats:
    """Classical scaling on the distances to a few far-apart nodes (Brandes and Pich)."""
    n = graph.shape[0]
    rows, nearest, pivot = [], np.full(n, np.inf), 0
    for _ in range(min(n, _PIVOTS)):
        rows.append(csgraph.dijkstra(graph, indices=pivot, unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
        pivot = int(nearest.argmax())
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    xy = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    start, end = graph.nonzero()
    xy /= max(np.linalg.norm(xy[start] - xy[end], axis=1).mean(), 1e-12)
    return xy + np.random.default_rng(0).normal(0, 0.05, xy.shape)


def stress(graph: sparse.csr_array, xy: Floats) -> Floats:
    """Stress majorisation: make distances on the page match distances in the graph."""
    distance = csgraph.shortest_path(graph, unweighted=True)
    inverse = np.divide(1, distance, out=np.zeros_like(distance), where=distance > 0)
    solve = np.linalg.pinv(np.diag((inverse**2).sum(axis=1)) - inverse**2, hermitian=True)
    for _ in range(300):
        apart = np.hypot(xy[:, :1] - xy[:, 0], xy[:, 1:] - xy[:, 1])
        pull = inverse / np.maximum(apart, 1e-9)
        xy, before = solve @ (pull.sum(axis=1)[:, None] * xy - pull @ xy), xy
        if np.abs(xy - before).max() < 1e-3:
            break
    return _uncrowded(graph, xy)


def _uncrowded(graph: sparse.csr_array, xy: Floats) -> Floats:
    """Stress lets nodes that are far apart in the graph fall on each other, or on a link. Part them."""
    start, end = sparse.triu(graph).nonzero()
    nodes = np.arange(len(xy))[:, None]
    foreign = (nodes != start) & (nodes != end)
    z = xy[:, 0] + 1j * xy[:, 1]

    def push(apart: np.ndarray, room: float) -> np.ndarray:
        distance = np.maximum(np.abs(apart), 1e-9)
        return apart * (np.maximum(room - distance, 0) / distance)

    for _ in range(30):
        along, out = z[end] - z[start], z[:, None] - z[start]
        t = np.clip((out * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-12), 0, 1)
        z = z + 0.3 * push(z[:, None] - z, 0.8).sum(axis=1) + 0.3 * (push(out - t * along, 0.3) * foreign).sum(axis=1)
    return np.column_stack([z.real, z.imag])


def _springs(graph: sparse.csr_array, xy: Floats) -> Floats:
    """Links pull and all nodes repel. The repulsion is a convolution on a mesh, so a step costs O(N)."""
    n, steps = len(xy), 200
    cells = int(np.clip(2 ** np.ceil(np.log2(2 * np.sqrt(n))), 64, 256))
    offsets = np.fft.fftfreq(2 * cells, 1 / (2 * cells))
    dx, dy = np.meshgrid(offsets, offsets, indexing="ij")
    kernels = fft.rfft2((np.array([dx, dy]) / (dx**2 + dy**2 + 0.3) ** 1.15).astype(np.float32))
    start, end = graph.nonzero()
    degree = np.bincount(start, minlength=n)[:, None]
    xy = xy * (2 * np.sqrt(n) / np.ptp(xy, axis=0).max())
    velocity = np.zeros_like(xy)
    for step in range(steps):
        cell = np.ptp(xy, axis=0).max() / (cells - 2)
        at = (xy - xy.min(axis=0)) / cell
        corner, share = at.astype(np.intp), at % 1
        density = np.zeros(cells * cells, dtype=np.float32)
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            weight = np.abs(1 - i - share[:, 0]) * np.abs(1 - j - share[:, 1])
            density += np.bincount((corner[:, 0] + i) * cells + corner[:, 1] + j, weight, cells * cells)
        field = fft.irfft2(kernels * fft.rfft2(density.reshape(cells, cells), (2 * cells, 2 * cells)))
        force = np.column_stack([ndimage.map_coordinates(part, at.T, order=1) for part in field]) * 0.2 / cell**1.3
        along = xy[end] - xy[start]
        along *= np.sqrt(np.linalg.norm(along, axis=1, keepdims=True))
        force += np.column_stack([np.bincount(start, along[:, axis], n) for axis in (0, 1)])
        velocity = 0.8 * velocity + 0.2 * force / degree
        limit = 2.0 * (1 - step / steps) + 0.02
        velocity *= np.minimum(1, limit / np.maximum(np.linalg.norm(velocity, axis=1, keepdims=True), 1e-12))
        xy = xy + velocity
    return xy / np.median(np.linalg.norm(xy[end] - xy[start], axis=1))


def _between_neighbours(graph: sparse.csr_array, xy: Floats, known: np.ndarray) -> Floats:
    """Put each node that has no coordinates at the mean of its neighbours."""
    free = np.flatnonzero(~known)
    centre = xy[known].mean(axis=0)
    placed = np.where(known[:, None], xy - centre, 0)
    matrix = sparse.diags_array(graph.sum(axis=1)[free] + 1e-9) - graph[free][:, free]
    placed[free] = spsolve(sparse.csc_array(matrix), graph[free] @ placed).reshape(-1, 2)
    return placed + centre


def _gathered(xy: Floats, start: Ints, end: Ints, is_transformer: np.ndarray) -> Floats:
    """Put the two sides of a transformer on one point if they are too close to tell apart, so that they are spread."""
    length = np.linalg.norm(xy[start] - xy[end], axis=1)
    if is_transformer.all():
        return xy
    is_short = is_transformer & (length < 0.15 * np.median(length[~is_transformer]))
    site = components(len(xy), start[is_short], end[is_short])[1]
    return xy[first_of_each(site)[site]]


def _spread_coincident(xy: Floats, start: Ints, end: Ints) -> Floats:
    """The buses of one substation often share a point, which would leave their transformers no length."""
    extent = np.ptp(xy, axis=0).max() or 1.0
    place = np.unique(np.round(xy / extent, 6), axis=0, return_inverse=True)[1].ravel()  # a column in NumPy 2.0.0
    order = np.argsort(place, kind="stable")
    turn = np.empty(len(xy))
    turn[order] = np.arange(len(xy)) - np.searchsorted(place[order], place[order])
    lengths = np.linalg.norm(xy[start] - xy[end], axis=1)[place[start] != place[end]]
    radius = 0.3 * (np.median(lengths) if len(lengths) else extent) * np.sqrt(turn)
    return xy + radius[:, None] * np.column_stack([np.cos(2.4 * turn), np.sin(2.4 * turn)])
