"""Solve with the triangular factors of a sparse LU factorisation.

The factors are copied out of SuperLU, whose own object cannot be pickled, leaks when freed on
another thread than made it, and is slow on many right-hand sides. For those, rows that do not
depend on each other form a level. A grid's factors have few levels, and each is one product of a
sparse matrix with a dense one.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, spsolve_triangular

from cofail.arrays import Floats, Ints

_MANY_COLUMNS = 16


class _Sweep:
    """Substitution with `identity + strict`, on rows that stand in `order`."""

    def __init__(self, strict: sparse.csr_array, rows: range) -> None:
        level = np.zeros(strict.shape[0], dtype=np.intp)
        pointers, columns = strict.indptr.tolist(), strict.indices
        for row in rows:
            if pointers[row] < pointers[row + 1]:
                level[row] = level[columns[pointers[row] : pointers[row + 1]]].max() + 1
        self.order: Ints = np.argsort(level, kind="stable")
        self.position: Ints = np.argsort(self.order)
        ordered = strict[self.order][:, self.order]
        self._levels = [(slice(a, b), ordered[a:b]) for a, b in pairwise(np.cumsum(np.bincount(level)).tolist())]

    def apply(self, x: Floats) -> None:
        for rows, block in self._levels:
            x[rows] -= block @ x


class Factors:
    """P A Q = L D U, with ones on the diagonals of L and U."""

    def __init__(self, lu: SuperLU) -> None:
        self._rows, self._columns = np.argsort(lu.perm_r), lu.perm_c.astype(np.intp)
        self._inverse_pivot = 1 / lu.U.diagonal()
        self._lower = sparse.csc_array(lu.L, copy=True)
        self._upper = sparse.csr_array(sparse.diags_array(self._inverse_pivot) @ lu.U)
        # In this form SciPy's solver has nothing to change, so threads can share the factors uncopied.
        for factor in (self._lower, self._upper):
            factor.sum_duplicates()
            factor.setdiag(1)

    def solve(self, rhs: Floats) -> Floats:
        """For a vector, or for each column of a matrix."""
        if not rhs.size:
            return rhs.copy()
        if rhs.ndim == 2 and rhs.shape[1] >= _MANY_COLUMNS:
            return self._solve_by_levels(rhs)
        shared = {"unit_diagonal": True, "overwrite_A": True, "overwrite_b": True}
        x = spsolve_triangular(self._lower, rhs.take(self._rows, axis=0), lower=True, **shared)
        x = spsolve_triangular(self._upper, (x.T * self._inverse_pivot).T, lower=False, **shared)
        return x.take(self._columns, axis=0)

    def _solve_by_levels(self, rhs: Floats) -> Floats:
        forward, backward = self._sweeps
        x = rhs[self._rows[forward.order]]
        forward.apply(x)
        x = x[forward.position[backward.order]]
        x *= self._inverse_pivot[backward.order, None]
        backward.apply(x)
        return x[backward.position[self._columns]]

    @cached_property
    def _sweeps(self) -> tuple[_Sweep, _Sweep]:
        n = len(self._rows)
        return (
            _Sweep(sparse.csr_array(sparse.tril(self._lower, -1)), range(n)),
            _Sweep(sparse.csr_array(sparse.triu(self._upper, 1)), range(n - 1, -1, -1)),
        )
