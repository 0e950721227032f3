"""Which nodes hang together."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cofail.arrays import Floats, Ints


def graph_of(n_nodes: int, start: Ints, end: Ints, weights: Floats | None = None) -> sparse.csr_array:
    """Make the matrix that `csgraph` takes. Its indices have 32 bits, since older SciPy accepts no others there."""
    values = np.ones(len(start)) if weights is None else weights
    return sparse.csr_array((values, (start.astype(np.int32), end.astype(np.int32))), shape=(n_nodes, n_nodes))


def components(n_nodes: int, start: Ints, end: Ints) -> tuple[int, Ints]:
    """Count the connected components, and give the component of each node."""
    n, labels = csgraph.connected_components(graph_of(n_nodes, start, end), directed=False)
    return int(n), labels.astype(np.intp)


def first_of_each(labels: Ints) -> Ints:
    """Find the first position of each distinct label, in the order of the labels."""
    return np.unique(labels, return_index=True)[1]
