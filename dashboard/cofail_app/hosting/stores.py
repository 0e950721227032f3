"""Flask-Caching backends that are bounded in bytes, on local disk or in Redis.

Flask-Caching's own backends count entries, whatever their size.
"""

import math
import pickle
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import diskcache
from flask_caching.backends.base import BaseCache

from cofail.frontend.grids import CofailError


class StorageError(CofailError):
    """The store cannot be reached, or has no room."""


class StoreFullError(StorageError):
    pass


class Store(BaseCache):
    """Every entry expires. When `limit` bytes are reached the oldest go, or with `evict` off a write is refused.

    Every method may raise StorageError. `add` is atomic across processes.
    """

    def __init__(self, *, limit: int | None, evict: bool, default_timeout: int, **_: Any) -> None:
        super().__init__(default_timeout)
        self.limit, self.evict = limit, evict

    @classmethod
    def factory(cls, app: Any, config: Any, args: Any, kwargs: dict[str, Any]) -> "Store":
        return cls(**kwargs)

    def get(self, key: str) -> Any:
        data = self.read(key)
        return None if data is None else pickle.loads(data)

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        return self.write(key, pickle.dumps(value, pickle.HIGHEST_PROTOCOL), timeout)

    def add(self, key: str, value: Any, timeout: Any = None) -> bool:
        return self.write(key, pickle.dumps(value, pickle.HIGHEST_PROTOCOL), timeout, replace=False)

    def write(self, key: str, data: bytes, timeout: float | None = None, *, replace: bool = True) -> bool:
        """Store bytes as they are."""
        if self.limit is not None and len(data) > self.limit // 2:
            raise StoreFullError(f"At {len(data) / 2**20:.1f} MB, this is too large for the site to keep.")
        return self._write(key, data, timeout or self.default_timeout, replace)

    def read(self, key: str) -> bytes | None:
        raise NotImplementedError

    def _write(self, key: str, data: bytes, seconds: float, replace: bool) -> bool:
        raise NotImplementedError


_FULL = "The site has no room left to keep this. Try again later, or run cofail on your own machine."


class DiskStore(Store):
    def __init__(self, *, folder: Any, name: str, **options: Any) -> None:
        """`folder()` gives a private folder, and makes it again if it has gone."""
        super().__init__(**options)
        self._folder, self._name = folder, name
        self._lock = threading.Lock()
        self._opened: tuple[diskcache.Cache, Path, int] | None = None

    @contextmanager
    def _cache(self) -> Iterator[diskcache.Cache]:
        try:
            with self._lock:
                # If the folder was emptied, an open database would live on, unseen by the other processes.
                if self._opened is None or _inode(self._opened[1]) != self._opened[2]:
                    path = self._folder() / self._name
                    cache = diskcache.Cache(path, timeout=10, eviction_policy="none", sqlite_mmap_size=0)
                    cache.reset("sqlite_cache_size", 256)
                    self._opened = cache, path / "cache.db", _inode(path / "cache.db")
                cache = self._opened[0]
            yield cache
        except (OSError, sqlite3.Error, diskcache.Timeout) as error:
            self._opened = None
            raise StorageError("The site cannot use its disk just now. Try again in a moment.") from error

    def read(self, key: str) -> bytes | None:
        with self._cache() as cache:
            return cache.get(key)

    def has(self, key: str) -> bool:
        with self._cache() as cache:
            return key in cache

    def delete(self, key: str) -> bool:
        with self._cache() as cache:
            return cache.delete(key)

    def clear(self) -> bool:
        with self._cache() as cache:
            cache.clear()
        return True

    def sweep(self) -> None:
        """Remove what has expired. It is out of reach already, but still on the disk."""
        with self._cache() as cache:
            cache.expire()

    def _write(self, key: str, data: bytes, seconds: float, replace: bool) -> bool:
        with self._cache() as cache, cache.transact():
            if not replace and key in cache:
                return False
            cache.delete(key)
            if self.limit is not None:
                cache.expire()
                while len(cache) and _used(cache) + len(data) > self.limit:
                    if not self.evict:
                        raise StoreFullError(_FULL)
                    cache.delete(next(iter(cache)))
            return cache.set(key, data, expire=seconds)


def _inode(path: Path) -> int:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return -1


def _used(cache: diskcache.Cache) -> int:
    """Count the bytes in use. Small values are in the database, which never shrinks, so each counts at its largest."""
    return int(cache.reset("size")) + len(cache) * cache.disk_min_file_size


# KEYS: the entry, the entries by expiry, their sizes. ARGV: data, milliseconds, now, limit, evict, replace.
_WRITE = """
if ARGV[6] == '0' and redis.call('exists', KEYS[1]) == 1 then return 0 end
local function drop(key)
  redis.call('del', key); redis.call('zrem', KEYS[2], key); redis.call('hdel', KEYS[3], key)
end
for _, key in ipairs(redis.call('zrangebyscore', KEYS[2], '-inf', ARGV[3])) do drop(key) end
local size = #ARGV[1] + 4096
local used = size - (redis.call('hget', KEYS[3], KEYS[1]) or 0)
for _, other in ipairs(redis.call('hvals', KEYS[3])) do used = used + other end
while used > tonumber(ARGV[4]) do
  local oldest = redis.call('zrange', KEYS[2], 0, 0)[1]
  if ARGV[5] == '0' or not oldest then return -1 end
  if oldest ~= KEYS[1] then used = used - (redis.call('hget', KEYS[3], oldest) or 0) end
  drop(oldest)
end
redis.call('set', KEYS[1], ARGV[1], 'px', ARGV[2])
redis.call('zadd', KEYS[2], ARGV[3] + ARGV[2], KEYS[1])
redis.call('hset', KEYS[3], KEYS[1], size)
return 1
"""


class RedisStore(Store):
    def __init__(self, *, client: Any, name: str, **options: Any) -> None:
        super().__init__(**options)
        self._client, self._prefix = client, f"cofail:{name}:"
        self._books = [f"cofail:{name}-expiry", f"cofail:{name}-size"]
        self._script = client.register_script(_WRITE)

    @contextmanager
    def _redis(self) -> Iterator[Any]:
        import redis

        try:
            yield self._client
        except redis.exceptions.OutOfMemoryError as error:
            raise StoreFullError(_FULL) from error
        except redis.RedisError as error:
            raise StorageError("The site cannot reach its storage (Redis) just now. Try again in a moment.") from error

    def read(self, key: str) -> bytes | None:
        with self._redis() as client:
            return client.get(self._prefix + key)

    def has(self, key: str) -> bool:
        with self._redis() as client:
            return bool(client.exists(self._prefix + key))

    def delete(self, key: str) -> bool:
        entry, (expiry, size) = self._prefix + key, self._books
        with self._redis() as client:
            return bool(client.pipeline().delete(entry).zrem(expiry, entry).hdel(size, entry).execute()[0])

    def clear(self) -> bool:
        with self._redis() as client:
            client.delete(*self._books, *client.scan_iter(self._prefix + "*"))
        return True

    def _write(self, key: str, data: bytes, seconds: float, replace: bool) -> bool:
        entry, span = self._prefix + key, math.ceil(1000 * seconds)
        with self._redis() as client:
            if self.limit is None:
                return bool(client.set(entry, data, px=span, nx=not replace))
            arguments = [data, span, int(1000 * time.time()), self.limit, int(self.evict), int(replace)]
            outcome = self._script([entry, *self._books], arguments)
        if outcome < 0:
            raise StoreFullError(_FULL)
        return bool(outcome)
