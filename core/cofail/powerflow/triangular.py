"""Solve with the triangular factors of a sparse LU factorisation.

The factors are copied out of SuperLU, whose own object cannot be pickled, leaks when freed on
another thread than made it, and is slow on many right-hand sides.

SciPy's kernel for `Y += A X` goes through the rows of A in order. Given one array as both X and Y,
and a strictly lower triangular A, it therefore performs a whole substitution in one call, on all
columns at once. SciPy does not promise this, so it is tried out first, and its public solver stands in.
"""

from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, spsolve_triangular

from cofail.arrays import Floats, Ints


def _accumulate(matrix: sparse.csr_array, x: Any, y: Any) -> None:
    from scipy.sparse import _sparsetools

    columns = x.shape[1] if x.ndim == 2 else 1
    _sparsetools.csr_matvecs(*matrix.shape, columns, matrix.indptr, matrix.indices, matrix.data, x.ravel(), y.ravel())


@cache
def _kernel_substitutes() -> bool:
    x = np.ones((3, 40))
    try:
        _accumulate(sparse.csr_array([[0.0, 0, 0], [2, 0, 0], [1, 3, 0]]), x, x)
    except (ImportError, AttributeError, TypeError, ValueError):
        return False
    return bool((x.T == [1, 3, 11]).all())


def _substitute(strict: sparse.csr_array, x: Floats) -> None:
    """x ← (1 − strict)⁻¹ x, for a strictly lower triangle and x in C order."""
    if _kernel_substitutes():
        _accumulate(strict, x, x)
    elif x.size:
        x[...] = spsolve_triangular(sparse.eye_array(len(x), format="csr") - strict, x, unit_diagonal=True)


def multiply(matrix: sparse.csr_array, x: Floats, out: Floats) -> Floats:
    """`matrix @ x` into memory that is already mapped, which for a large block halves the time."""
    if _kernel_substitutes():
        out.fill(0)
        _accumulate(matrix, x, out)
    else:
        out[...] = matrix @ x
    return out


class Factors:
    """P A Q = L D U, with ones on the diagonals of L and U. U is kept back to front, as a lower triangle."""

    def __init__(self, lu: SuperLU, dtype: type = np.float64) -> None:
        n, upper, self._dtype = lu.shape[0], lu.U, dtype
        self._row_position, self._column_position = lu.perm_r.astype(np.intp), lu.perm_c.astype(np.intp)
        self._rows = np.argsort(lu.perm_r)
        self.position: Ints = n - 1 - self._column_position
        """The row that `solve_dipoles` gives each unknown."""
        self._inverse_pivot = (1 / upper.diagonal()).astype(dtype)
        self._lower = sparse.csr_array(-sparse.tril(lu.L, -1), dtype=dtype)
        strict = sparse.coo_array(sparse.triu(upper, 1))
        values = (-strict.data / upper.diagonal()[strict.row]).astype(dtype)
        self._upper = sparse.csr_array((values, (n - 1 - strict.row, n - 1 - strict.col)), shape=(n, n))

    def relabel(self, rows: Ints, columns: Ints) -> None:
        """Make `solve` speak of a matrix whose rows and columns were factorised in these orders."""
        self._rows, self.position = rows[self._rows], self.position[np.argsort(columns)]

    def solve(self, rhs: Floats) -> Floats:
        """For a vector, or for each column of a matrix."""
        x: Floats = np.ascontiguousarray(rhs.take(self._rows, axis=0), dtype=self._dtype)
        _substitute(self._lower, x)
        pivots = self._inverse_pivot[::-1]
        x = np.multiply(x[::-1], pivots[:, None] if x.ndim == 2 else pivots, order="C")
        _substitute(self._upper, x)
        return x.take(self.position, axis=0)

    def solve_dipoles(self, ends: Ints, values: Floats, out: Floats) -> Floats:
        """For right-hand sides with two entries: column j has `values[:, j]` in the rows `ends[:, j]`."""
        reached, x = _sparse_forward(self._lower, self._row_position[ends], values)
        out.fill(0)
        out[len(out) - 1 - reached] = x * self._inverse_pivot[reached, None]
        _substitute(self._upper, out)
        return out

    def solve_dipoles_at(self, ends: Ints, values: Floats, unknowns: Ints) -> Floats:
        """Only these unknowns of the same solution, which depend on few others."""
        reached, x = _sparse_forward(self._lower, self._row_position[ends], values)
        needed = _reach(self._upper_transposed, self._column_position[unknowns])[::-1]
        rows = len(self.position) - 1 - needed
        both, in_x, in_needed = np.intersect1d(reached, needed, assume_unique=True, return_indices=True)
        y = np.zeros((len(needed), x.shape[1]))
        y[in_needed] = x[in_x] * self._inverse_pivot[both, None]
        _substitute(self._upper[rows][:, rows], y)
        return y[np.searchsorted(rows, self.position[unknowns])]

    def quadratic(self, ends: Ints, values: Floats) -> Floats:
        """dᵀ A⁻¹ d for each such column d. It takes no backward substitution."""
        reached, x = _sparse_forward(self._lower, self._row_position[ends], values)
        if np.array_equal(self._row_position, self._column_position):  # A is symmetric, so U is Lᵀ
            return np.einsum("ij,ij,i->j", x, x, self._inverse_pivot[reached])
        also, y = _sparse_forward(self._upper_transposed, self._column_position[ends], values)
        both, in_x, in_y = np.intersect1d(reached, also, assume_unique=True, return_indices=True)
        return np.einsum("ij,ij,i->j", x[in_x], y[in_y], self._inverse_pivot[both])

    @cached_property
    def _upper_transposed(self) -> sparse.csr_array:
        return sparse.csr_array(self._upper[::-1][:, ::-1].T)


def _reach(strict: sparse.csr_array, rows: Ints) -> Ints:
    """These rows, and all that depend on them in a substitution."""
    n = strict.shape[0]
    marks = np.zeros(n)
    marks[rows] = 1
    # Sums of ones never cancel, and may overflow to infinity without harm.
    _substitute(sparse.csr_array((np.ones(strict.nnz), strict.indices, strict.indptr), shape=(n, n)), marks)
    return np.flatnonzero(marks)


def _sparse_forward(strict: sparse.csr_array, rows: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Substitute on only the rows that the right-hand sides reach, which are few. Gives those rows, and x there."""
    reached = _reach(strict, rows)
    x = np.zeros((len(reached), rows.shape[1]))
    np.add.at(x, (np.searchsorted(reached, rows), np.arange(rows.shape[1])), values)
    _substitute(strict[reached][:, reached], x)
    return reached, x
