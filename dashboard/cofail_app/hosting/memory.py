"""One budget of memory for all the processes of an instance.

Whatever is about to take much memory first claims it: a job, the reader of an upload, or a request on a large grid. A
claim is granted when the measured memory and the unused part of every other claim leave room. While a claim cannot be
granted, the web processes give up their caches.
"""

import ctypes
import gc
import json
import os
import secrets
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import cache

from flask import g, has_request_context

from cofail_app.hosting import patience
from cofail_app.hosting.configuration import settings
from cofail_app.hosting.meter import Meter, resident
from cofail_app.hosting.patience import BusyError

HEADROOM = 32
"""Megabytes that no claim gets. They are for small requests, for answers on their way, and for mapped libraries."""
SMALL_REQUEST = 4
"""Megabytes that a request may take without a claim."""

_POLL = 0.03
_LOOK = 0.2

caches: list[Callable[[], None]] = []
"""Each of these functions drops part of a cache of this process."""


@dataclass
class Claim:
    megabytes: float
    for_child: bool
    """Whether the claim is for a process of its own, and not for a request."""
    granted: bool = False
    child: int = 0
    owner: int = field(default_factory=os.getpid)
    name: str = field(default_factory=lambda: secrets.token_hex(6))

    @property
    def unused(self) -> float:
        """What the claim may still add to the measured memory. A request's own use cannot be told, so it has none."""
        return max(self.megabytes - resident(self.child)[1], 0) if self.child else self.megabytes


class _Ledger:
    """The claims of all processes, in a nameless file that they inherit. A killed process's lock and claims lapse."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lock, self._meter = threading.Lock(), Meter(os.getpid())

    @contextmanager
    def claims(self) -> Iterator[dict[str, Claim]]:
        import fcntl

        with self._lock:
            fcntl.lockf(self._file, fcntl.LOCK_EX)
            try:
                # Only the first line counts, so one write replaces the content.
                old = os.pread(self._file.fileno(), 2**16, 0).partition(b"\n")[0]
                found = (Claim(**fields) for fields in json.loads(old or b"[]"))
                yield (claims := {claim.name: claim for claim in found if resident(claim.owner)[0]})
                if (new := json.dumps([asdict(claim) for claim in claims.values()]).encode()) != old:
                    os.pwrite(self._file.fileno(), new + b"\n", 0)
            finally:
                fcntl.lockf(self._file, fcntl.LOCK_UN)

    def spare(self, claims: dict[str, Claim]) -> float:
        """Give the megabytes of the budget that are not in use, whatever has been claimed."""
        children = {claim.child for claim in claims.values() if claim.child}
        return settings().memory_mb - HEADROOM - self._meter.megabytes(children)

    def grant(self, claim: Claim, least: float, most: float) -> bool:
        with self.claims() as claims:
            claims.pop(claim.name, None)
            ahead = [other for other in claims.values() if other.granted]
            if not claim.for_child and not all(other.for_child for other in ahead):
                # Requests go one at a time while a process waits for room, or that process might never get any.
                ahead += [other for other in claims.values() if other.for_child and not other.granted]
            room = self.spare(claims) - sum(other.unused for other in ahead)
            claim.granted, claim.megabytes = room >= least, min(max(room, least), most)
            claims[claim.name] = claim
        return claim.granted

    def is_short(self) -> bool:
        """Tell whether a claim could not be granted even if no other request were under way."""
        with self.claims() as claims:
            children = sum(claim.unused for claim in claims.values() if claim.for_child)
            waiting = [claim.megabytes for claim in claims.values() if not (claim.for_child or claim.granted)]
            return self.spare(claims) < children + max(waiting, default=0)


_ledger: _Ledger | None = None


def keep_budget() -> None:
    """Hold this process and its descendants to the budget. Until then, and without Linux, every claim is granted."""
    global _ledger
    if sys.platform == "linux" and not settings().local:
        _ledger = _Ledger()


@contextmanager
def for_child(least: float, most: float, waiting: Callable[[], object]) -> Iterator[Claim]:
    """Claim as much of `most` megabytes as there is room for. `waiting` is called meanwhile, and raises to give up."""
    claim = Claim(most, for_child=True)
    try:
        _wait(claim, least, most, waiting)
        yield claim
    finally:
        _release(claim)


def assign(claim: Claim, pid: int) -> None:
    """Name the process that uses a claim, so that its memory is not counted twice."""
    claim.child = pid
    if _ledger:
        with _ledger.claims() as claims:
            claims[claim.name] = claim


def expect(megabytes: float) -> bool:
    """Wait until this request has room to grow by so much, or raise BusyError. Tell whether it had to wait.

    The claim ends with the request.
    """
    if not (_ledger and has_request_context()):
        return False
    claim = g.get("claim")
    if megabytes <= (claim.megabytes if claim else SMALL_REQUEST):
        return False
    # What the request has taken so far is measured, so the new claim replaces the old. No one holds a claim and waits.
    g.claim = claim = claim or Claim(megabytes, for_child=False)
    if _ledger.grant(claim, megabytes, megabytes):
        return False
    try:
        with patience.waiting() as go_on:
            _wait(claim, megabytes, megabytes, go_on)
    except BusyError:
        end_request()
        raise
    return True


def end_request(_error: object = None) -> None:
    """Give up the request's claim, if it has one."""
    if has_request_context() and (claim := g.pop("claim", None)):
        _release(claim)


def is_overdrawn() -> bool:
    """Tell whether the instance is close to its whole budget, as it can be only if a request outgrows its claim."""
    if not _ledger:
        return False
    with _ledger.claims() as claims:
        return _ledger.spare(claims) < -HEADROOM / 2


def _wait(claim: Claim, least: float, most: float, waiting: Callable[[], object]) -> None:
    while _ledger and not _ledger.grant(claim, least, most):
        waiting()
        time.sleep(_POLL)


def _release(claim: Claim) -> None:
    if _ledger:
        with _ledger.claims() as claims:
            claims.pop(claim.name, None)


@cache
def keep_yielding() -> None:
    """From now on, give memory back whenever the instance is short of it: first what is unused, and then caches."""

    def watch(ledger: _Ledger) -> None:
        while True:
            time.sleep(_LOOK)
            _give_way(ledger)

    if _ledger:
        threading.Thread(target=watch, args=(_ledger,), daemon=True).start()


def _give_way(ledger: _Ledger) -> None:
    if ledger.is_short():
        _trim()
        if ledger.is_short():
            for shrink in caches:
                shrink()
            gc.collect()
            _trim()


def _trim() -> None:
    """Return freed memory to the system. glibc would keep it for this process."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
