from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cofail
from cofail.collectivity import dipoles
from cofail.grids.lattices import Lattice, generate
from cofail.result import details
from support import oracle

lattice = cache(generate)


@settings(max_examples=20)
@given(st.booleans(), st.lists(st.integers(0, 30), min_size=1, max_size=3, unique=True))
def test_the_dipole_sum_approaches_the_exact_field_away_from_the_failures(periodic, picks):
    spec = Lattice(120, 120, periodic)
    grid = lattice(spec)
    middle, along = dipoles.geometry(spec, grid, np.arange(len(grid.links)))
    # On the torus the failures straddle the seam.
    near = np.argsort(np.hypot(*(middle - [40, 0 if periodic else 60]).T) + 99 * np.abs(along[:, 1]))
    field = dipoles.field(spec, cofail.fail(grid, [grid.link_ids[link] for link in near[picks]]))
    distance, size = field.decay()
    error = size["difference"] / size["exact"]
    far = np.argmin(np.abs(distance - 5))
    assert error[far] < min(0.04, error[0] / 3)
    assert size["exact"][2 * far] == pytest.approx(size["exact"][far] / 2, rel=0.3)


def test_the_exact_field_is_that_of_solving_again():
    spec = Lattice(7, 5, True, 0.1, 3)
    grid = generate(spec)
    links = dipoles.pair_apart(spec, grid, 2)
    field = dipoles.field(spec, cofail.fail(grid, [grid.link_ids[link] for link in links]))
    change = oracle.solve(grid, links).potential - oracle.solve(grid).potential
    assert np.ptp(field.exact.ravel() - change) < 1e-12


def test_a_cut_has_no_field():
    spec = Lattice(5, 5)
    assert dipoles.field(spec, cofail.fail(generate(spec), ["1-2", "1-6"])) is None


def test_the_collective_term_fades_as_the_square_of_the_distance():
    spec = Lattice(120, 120)
    curve = dipoles.separation(spec, lattice(spec), [1, 6, 12])
    assert curve.lambda_[0] == pytest.approx(4 / np.pi - 1, abs=1e-3)
    assert curve.lambda_[1:] == pytest.approx(1 / (np.pi * curve.distance[1:] ** 2), rel=0.05)
    assert curve.collective[2] == pytest.approx(curve.collective[1] / 4, rel=0.1)


def test_removing_links_breaks_the_symmetry_of_the_lodfs():
    results = [cofail.pairs(generate(Lattice(16, 16, True, share, 1))) for share in (0, 0.2, 0.4)]
    asymmetry = [details(result).asymmetry for result in results]
    assert asymmetry[0] == pytest.approx(1)
    assert asymmetry[0] + 0.1 < asymmetry[1] < asymmetry[2]
    assert not any(details(result).n_opposite for result in results)
