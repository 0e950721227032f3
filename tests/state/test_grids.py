import gc
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import cofail
from cofail_app.components.geometry import geometry
from cofail_app.state import grids, recent
from cofail_app.state.query import Query
from cofail_app.tasks.weights import weights


def test_a_class_reads_a_grid_once():
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda k: grids.grid_of(Query(f"grid=lattice:31x31&snapshot={k}")), range(16)))
    assert len(set(map(id, found))) == 1


def opened(address):
    return weakref.ref(grids.grid_of(Query(address)))


def are_kept(seen):
    gc.collect()
    return [grid() is not None for grid in seen]


def test_grids_beyond_the_limit_are_freed(configure):
    configure(COFAIL_GRID_CACHE_MB=3)
    seen = [opened(f"grid=lattice:15x16:s=0.01:seed={k}") for k in range(20)]
    n = 3 * 2**20 // sum(weights(seen[-1]()).values())
    assert 2 < n < 20
    assert are_kept(seen) == [False] * (20 - n) + [True] * n


@pytest.mark.parametrize("name", ["case_RTS_GMLC", "case1354pegase"])
def test_a_weight_is_the_memory_that_the_grid_holds(name):
    def clicked(ac):
        cofail.fail(grid := cofail.load(name), ["@1", "@7"], ac=ac)
        geometry(grid)
        return grid

    clicked(ac=True)  # whatever this imports is no part of a grid
    for ac in (False, True):
        tracemalloc.start()
        grid = clicked(ac)
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert 0.9 * held < sum(weights(grid).values()) < 1.3 * held


def test_an_ac_solver_counts_once_a_grid_has_one(configure):
    query = Query("grid=case_ACTIVSg2000&rating_factor=1.01")
    grid = grids.grid_of(query)
    cofail.fail(grid, ["@1"])
    before = grids.grid_of(query) and recent.held()
    cofail.fail(grid, ["@1"], ac=True)
    assert grids.grid_of(query) is grid
    assert recent.held() > before + 2**20


def test_when_memory_is_short_the_large_grids_go_unless_a_request_uses_them(configure):
    seen = [opened(f"grid={name}") for name in ("case118", "lattice:50x50", "lattice:51x50")]
    in_use = seen[2]()
    for _ in range(8):
        recent._give_up()
    assert are_kept(seen) == [True, False, True]
    assert grids.grid_of(Query("grid=lattice:51x50")) is in_use
