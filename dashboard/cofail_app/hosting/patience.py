"""How much longer a request may wait. All its waits share one deadline, since a platform's router gives up at 30 s."""

import math
import socket
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Lock, RLock

from flask import g, has_request_context, request

from cofail.frontend.grids import CofailError
from cofail_app.hosting import clock
from cofail_app.hosting.configuration import settings

SECONDS = 25.0
"""This leaves a few seconds for the work that follows the last wait."""

_LONG_WAITERS, _SHORT_WAIT = 2, 3.0

_SINCE_LAST_DATA = struct.Struct("52xI")
"""`tcpi_last_data_recv` of Linux's `tcp_info`, in milliseconds."""

_waiters: list[object] = []


class BusyError(CofailError):
    def __init__(self, text: str = "The site is busy with other visitors' work. Try again in a moment.") -> None:
        super().__init__(text)


def arrival() -> float:
    """Give the time at which the request arrived. It may since have waited for a thread, which only Linux can tell."""
    now, connection = clock.steady(), request.environ.get("gunicorn.socket")
    if sys.platform == "linux" and connection:
        with suppress(OSError, struct.error):
            known = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _SINCE_LAST_DATA.size)
            return now - _SINCE_LAST_DATA.unpack(known)[0] / 1000
    return now


def seconds_left() -> float:
    if settings().local:
        return math.inf
    if not has_request_context():
        return SECONDS
    return max(g.setdefault("began", clock.steady()) + SECONDS + g.get("uncounted", 0) - clock.steady(), 0)


@contextmanager
def uncounted() -> Iterator[None]:
    """Stop the clock while a request's body arrives. A router's own clock starts only after that."""
    began = clock.steady()
    yield
    g.uncounted = clock.steady() - began


@contextmanager
def waiting(keep: float = 0) -> Iterator[Callable[[], None]]:
    """Give a function to call while waiting. It raises BusyError once the request has only `keep` seconds left.

    It raises far sooner if other requests are waiting already, so that some threads stay free for quick clicks.
    """
    began, me = clock.steady(), object()

    def go_on() -> None:
        is_one_too_many = me not in _waiters[:_LONG_WAITERS] and not settings().local
        if seconds_left() <= keep or (is_one_too_many and clock.steady() - began > _SHORT_WAIT):
            raise BusyError

    _waiters.append(me)
    try:
        yield go_on
    finally:
        _waiters.remove(me)


@contextmanager
def turn(lock: "Lock | RLock", keep: float = 0) -> Iterator[None]:
    """Hold a lock, or raise BusyError as `waiting` does."""
    if not lock.acquire(blocking=False):
        with waiting(keep) as go_on:
            while not lock.acquire(timeout=0.1):
                go_on()
    try:
        yield
    finally:
        lock.release()
