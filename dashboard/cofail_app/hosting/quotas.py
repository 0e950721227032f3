"""Each visitor's share of the store of uploads."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from cofail_app.hosting import clock, storage, visitors
from cofail_app.hosting.configuration import MB, settings
from cofail_app.hosting.stores import StoreFullError
from cofail_app.hosting.visitors import Visitor

_BROWSER_SHARE = 1 / 8
_PER_ENTRY = 2**15
"""Bytes that a store may count for an entry, however small the entry is."""
_ADVICE = "Delete an earlier upload, try again later, or run cofail on your own machine."


class _Held(NamedTuple):
    visitor: Visitor
    size: int
    until: float


def take(name: str, sizes: list[int], seconds: float) -> None:
    """Count entries of these sizes against the request's visitor, under one name, or raise StoreFullError.

    A browser may hold an eighth of the store, or one upload of any size. A network address may hold as much as it
    leaves free for others, which is at most half.
    """
    if (visitor := visitors.current()) is None:
        return
    size, whole = sum(sizes) + _PER_ENTRY * len(sizes), settings().upload_store_mb * MB
    with _book() as book:
        by_browser = sum(held.size for held in book.values() if held.visitor == visitor)
        by_network = sum(held.size for held in book.values() if held.visitor.network == visitor.network)
        if by_browser and by_browser + size > whole * _BROWSER_SHARE:
            raise StoreFullError(f"Your uploads have used up one visitor's share of this site's storage. {_ADVICE}")
        if by_network and by_network + size > whole - sum(held.size for held in book.values()) - size:
            raise StoreFullError(f"Uploads from your network have used up its share of this site's storage. {_ADVICE}")
        book[_hidden(name)] = _Held(visitor, size, clock.wall() + seconds)


def give_back(name: str) -> None:
    if not settings().local:
        with _book() as book:
            book.pop(_hidden(name), None)


def _hidden(name: str) -> str:
    """The name holds a token, which must not be listed anywhere."""
    return visitors.hashed(name)[:12]


@contextmanager
def _book() -> Iterator[dict[str, _Held]]:
    """The book is stored as plain values, since it outlives an upgrade of cofail as the uploads do."""
    with storage.locked("shares") as records:
        rows = records.get("shares") or []
        book = {name: _Held(Visitor(*who), size, until) for name, who, size, until in rows if until > clock.wall()}
        yield book
        rows = [(name, (who.network, who.browser), size, until) for name, (who, size, until) in book.items()]
        records.set("shares", rows)
