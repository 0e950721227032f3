import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

from cofail_app.state import grids
from cofail_app.state.query import Query


def test_a_class_reads_a_grid_once():
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda k: grids.grid_of(Query(f"grid=lattice:31x31&snapshot={k}")), range(16)))
    assert len(set(map(id, found))) == 1


def test_grids_beyond_the_limit_are_freed(configure):
    configure(COFAIL_GRID_CACHE_MB=3)
    seen = [weakref.ref(grids.grid_of(Query(f"grid=lattice:15x15&rating_factor={k}"))) for k in range(2, 22)]
    gc.collect()
    assert [grid() is not None for grid in seen] == [False] * 17 + [True] * 3
