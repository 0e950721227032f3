"""The site's three stores, shared by all its processes: on private local disk, or in Redis."""

import hashlib
import json
import os
import stat
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from flask import Flask
from flask_caching import Cache

from cofail.frontend.studies import code_digest
from cofail_app.hosting.configuration import MB, settings
from cofail_app.hosting.stores import DiskStore, RedisStore, StorageError, Store

T = TypeVar("T")

_LOCK_SECONDS = 2

_making = threading.Lock()


@cache
def results() -> Store:
    """Give the store of results. The oldest results make room, and no result is kept longer than an upload."""
    return _store("results", settings().cache_mb * MB, evict=True)


@cache
def uploads() -> Store:
    """Give the store of visitors' files. No file is dropped early: a full store refuses new files."""
    return _store("uploads", settings().upload_store_mb * MB, evict=False)


@cache
def records() -> Store:
    """Give the store of the jobs' states, which are few, small and short-lived."""
    return _store("jobs", None, evict=False)


@contextmanager
def locked(name: str) -> Iterator[Store]:
    """Give the records to one process of the site at a time, for a moment. A dead holder's lock lapses."""
    store, deadline = records(), time.monotonic() + 2 * _LOCK_SECONDS
    while not store.add(f"lock:{name}", True, _LOCK_SECONDS):
        if time.monotonic() > deadline:
            raise StorageError("The site's storage is busy just now. Try again in a moment.")
        time.sleep(0.005)
    try:
        yield store
    finally:
        store.delete(f"lock:{name}")


_DASHBOARD = Path(__file__).parents[1]


def key_of(*parts: object) -> str:
    """Make a key for whatever these plain values determine. The key changes whenever the code changes."""
    code = code_digest(), code_digest(_DASHBOARD)
    return hashlib.sha256(json.dumps([code, *parts], sort_keys=True, default=repr).encode()).hexdigest()


def cached(key: str, compute: Callable[[], T]) -> T:
    """Compute a result or take it from the store. If the store fails, the result is computed within the request."""
    with suppress(StorageError):
        if (found := results().get(key)) is not None:
            return found
    value = compute()
    with suppress(StorageError):
        results().set(key, value)
    return value


@cache
def keep_swept() -> None:
    """From now on, take what has expired off the disk. Redis does that itself."""

    def sweep() -> None:
        while True:
            time.sleep(min(60, settings().upload_hours * 3600))
            for store in (results(), uploads(), records()):
                if isinstance(store, DiskStore):
                    with suppress(StorageError):
                        store.sweep()

    threading.Thread(target=sweep, daemon=True).start()


def reset() -> None:
    """Read the environment again."""
    for function in (settings, results, uploads, records, _client):
        function.cache_clear()


def private_folder() -> Path:
    """Give the site's data folder. Stored results are unpickled, so nobody else may be able to write there."""
    user = os.getuid() if hasattr(os, "getuid") else None
    parent = Path(settings().data_dir or tempfile.gettempdir())
    folder = parent / ("cofail" if user is None else f"cofail-{user}")
    parent.mkdir(parents=True, exist_ok=True)
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (not stat.S_ISDIR(found.st_mode) or found.st_uid != user or found.st_mode & 0o077):
        raise StorageError("The site's data folder is open to other users. Remove it, or set COFAIL_DATA_DIR.")
    return folder


def tls_options() -> dict[str, Any]:
    if not settings().redis_url.startswith("rediss://"):
        return {}
    import ssl

    verify = settings().redis_verify
    return {"ssl_cert_reqs": ssl.CERT_REQUIRED if verify else ssl.CERT_NONE, "ssl_check_hostname": verify}


@cache
def _client() -> Any:
    import redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    # One retry replaces a connection that Redis has closed. More would hold up a click while it is down.
    patience = {"socket_connect_timeout": 1, "socket_timeout": 3, "retry": Retry(NoBackoff(), 1)}
    pool = redis.BlockingConnectionPool.from_url(
        settings().redis_url, max_connections=settings().redis_connections, timeout=3, **patience, **tls_options()
    )
    return redis.Redis(connection_pool=pool)


def _store(name: str, limit: int | None, *, evict: bool) -> Store:
    """Make one store at a time, or each of the first requests would make a pool of connections of its own."""
    with _making:
        return _new_store(name, limit, evict)


def _new_store(name: str, limit: int | None, evict: bool) -> Store:
    kind, place = (
        (RedisStore, {"client": _client()}) if settings().redis_url else (DiskStore, {"folder": private_folder})
    )
    config = {
        "CACHE_TYPE": f"{kind.__module__}.{kind.__name__}",
        "CACHE_DEFAULT_TIMEOUT": max(round(settings().upload_hours * 3600), 1),
        "CACHE_OPTIONS": {"name": name, "limit": limit, "evict": evict, **place},
    }
    # Jobs use the stores outside any request, so the cache is bound to an application of its own.
    holder = Flask(__name__)
    front = Cache(holder, with_jinja2_ext=False, config=config)
    return holder.extensions["cache"][front]
