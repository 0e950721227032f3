"""Every setting of a site, from environment variables."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from cofail.frontend.grids import CofailError

MB = 2**20

_BESIDE_JOBS, _PER_WORKER = 160, 50
"""Megabytes that the site takes with empty caches: once, and for each web process."""

_SWITCH = {"1": True, "on": True, "true": True, "yes": True, "0": False, "off": False, "false": False, "no": False}


def _limit(hosted: float, local: float) -> Any:
    return field(default=hosted, metadata={"local": local})


@dataclass(frozen=True)
class SiteSettings:
    """Each is read from `COFAIL_<NAME>`, but `redis_url` from `REDIS_URL`. The defaults suit 512 MB."""

    local: bool = False
    """Set by `cofail serve`: one user on their own machine, so the limits are generous."""
    redis_url: str = field(default="", repr=False)
    redis_verify: bool = True
    redis_connections: int = 2
    """The most that the stores of one process open."""
    data_dir: str = ""
    prefix: str = ""
    """The path under which the site stands, as `/cofail`, or nothing."""
    workers: int = 2
    """Web processes under gunicorn."""
    proxies: int = field(default=0, metadata={"least": 0})
    frame_ancestors: str = "'self'"

    memory_mb: int = 512
    """For all the processes of an instance together. `cofail serve` has no such budget."""

    uploads: bool = True
    upload_mb: int = _limit(8, 256)
    upload_hours: float = _limit(24, 24 * 7)
    upload_store_mb: int = _limit(200, 2000)
    cache_mb: int = _limit(100, 2000)
    grid_cache_mb: int = _limit(32, 1000)

    max_links: int = _limit(20_000, 1_000_000)
    max_failures: int = _limit(24, 200)

    jobs: int = _limit(1, 2)
    job_queue: int = _limit(16, 32)
    job_seconds: float = _limit(300, 6 * 3600)
    job_mb: int = _limit(250, 8000)


def variable(name: str) -> str:
    return "REDIS_URL" if name == "redis_url" else f"COFAIL_{name.upper()}"


@cache
def settings() -> SiteSettings:
    return read(os.environ)


def read(environment: Mapping[str, str]) -> SiteSettings:
    values: dict[str, Any] = {}
    for item in fields(SiteSettings):
        if text := environment.get(variable(item.name), "").strip():
            values[item.name] = _parse(variable(item.name), text, item.type, item.metadata.get("least"))
        elif values.get("local") and "local" in item.metadata:
            values[item.name] = item.metadata["local"]
    values.setdefault("proxies", int("DYNO" in environment))  # Heroku's router
    found = SiteSettings(**values)
    if "memory_mb" not in values:
        found = replace(found, memory_mb=_memory_needed(found))
    elif not found.local and found.memory_mb < (least := found.job_mb + _BESIDE_JOBS + _PER_WORKER * found.workers):
        raise CofailError(
            f"COFAIL_MEMORY_MB is {found.memory_mb:,}, but these settings need {least:,}. "
            "Raise it, or lower COFAIL_JOB_MB or COFAIL_WORKERS."
        )
    prefix = found.prefix.strip("/")
    if not re.fullmatch(r"[\w.~/-]*", prefix, re.ASCII):
        raise CofailError(f"COFAIL_PREFIX is '{found.prefix}', but must be a path such as /cofail.")
    if found.redis_url and not found.redis_url.startswith(("redis://", "rediss://")):
        raise CofailError("REDIS_URL must start with redis:// or rediss://.")
    # A REDIS_URL in someone's shell belongs to another project: their own grids stay on their own machine.
    return replace(found, prefix=prefix and f"/{prefix}", redis_url="" if found.local else found.redis_url)


def _memory_needed(found: SiteSettings) -> int:
    """Whoever raises the other limits has a larger instance, so the budget grows with them."""

    def demand(of: SiteSettings) -> int:
        return of.jobs * of.job_mb + of.workers * (_PER_WORKER + of.grid_cache_mb)

    return SiteSettings.memory_mb + max(demand(found) - demand(SiteSettings()), 0)


def _parse(name: str, text: str, kind: Any, least: int | None) -> Any:
    if kind is str:
        return text
    if kind is bool:
        if text.lower() not in _SWITCH:
            raise CofailError(f"{name} is '{text}', but must be on or off.")
        return _SWITCH[text.lower()]
    try:
        value = kind(text)
    except ValueError:
        value = math.nan
    if not (math.isfinite(value) and (value > 0 or value == least)):
        wanted = "a whole number" if kind is int else "a number"
        raise CofailError(f"{name} is '{text}', but must be {wanted} {'above' if least is None else 'from'} 0.")
    return value
