import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cofail import CofailError
from cofail_app.hosting import storage
from cofail_app.hosting.configuration import read
from cofail_app.hosting.stores import StorageError, StoreFullError


def test_results_are_bounded_in_bytes_and_the_oldest_go(backend, configure, tmp_path):
    configure(COFAIL_CACHE_MB=1)
    storage.uploads().set("mine", "kept")
    for k in range(30):
        storage.results().set(str(k), os.urandom(200_000))
    kept = [k for k in range(30) if storage.results().has(str(k))]
    assert kept in ([26, 27, 28, 29], [25, 26, 27, 28, 29])
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.val")) <= 2**20
    assert storage.uploads().get("mine") == "kept"
    with pytest.raises(StoreFullError, match="too large"):
        storage.results().set("huge", bytes(2**20))


def test_a_full_upload_store_refuses_and_drops_nothing(backend, configure):
    configure(COFAIL_UPLOAD_STORE_MB=1)
    store = storage.uploads()
    store.set("a", bytes(400_000))
    store.set("b", bytes(400_000))
    with pytest.raises(StoreFullError, match="no room"):
        store.set("c", bytes(400_000))
    assert [store.get(key) for key in "abc"] == [bytes(400_000), bytes(400_000), None]
    assert store.delete("a")
    assert store.set("c", bytes(400_000), 0.2)
    time.sleep(0.25)
    assert store.get("c") is None
    assert store.set("d", bytes(400_000))


def test_only_one_of_many_adds_wins(backend):
    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(lambda k: storage.records().add("one", k), range(40))) == 1


def test_the_folder_can_be_removed_under_a_running_site(configure):
    storage.results().set("a", 1)
    shutil.rmtree(storage.private_folder())
    assert storage.results().get("a") is None
    storage.results().set("b", 2)
    storage.reset()  # as another process sees it
    assert storage.results().get("b") == 2


def test_a_folder_that_others_can_write_is_not_used(configure):
    storage.private_folder().chmod(0o777)
    with pytest.raises(StorageError, match="open to other users"):
        storage.results().get("a")


def test_stopping_redis_gives_a_message_and_then_recovers(configure, redis):
    configure(REDIS_URL=redis.url)
    assert [storage.cached("k", lambda: 1), storage.cached("k", lambda: 2)] == [1, 1]
    redis.stop()
    with pytest.raises(StorageError, match="cannot reach its storage"):
        storage.uploads().get("a")
    assert storage.cached("k", lambda: 3) == 3
    redis.start()
    assert [storage.cached("k", lambda: 4), storage.cached("k", lambda: 5)] == [4, 4]


def test_settings():
    assert read({"COFAIL_LOCAL": "1"}).job_mb > 512 > read({}).job_mb
    assert read({"COFAIL_LOCAL": "1", "COFAIL_JOB_MB": "7"}).job_mb == 7
    assert read({"COFAIL_LOCAL": "1", "REDIS_URL": "redis://127.0.0.1"}).redis_url == ""
    assert read({"COFAIL_PREFIX": "a/b/", "COFAIL_UPLOADS": "Off"}).prefix == "/a/b"
    assert [read(given).proxies for given in ({}, {"DYNO": "web.1"}, {"DYNO": "", "COFAIL_PROXIES": "0"})] == [0, 1, 0]


@pytest.mark.parametrize(
    ("name", "text"),
    [("COFAIL_JOBS", "0"), ("COFAIL_JOB_SECONDS", "inf"), ("COFAIL_UPLOADS", "maybe"), ("COFAIL_PREFIX", "a b")],
)
def test_a_bad_setting_is_named(name, text):
    with pytest.raises(CofailError, match=name):
        read({name: text})
