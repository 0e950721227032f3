"""The queue of jobs: who may have a place in it, and whose job runs next."""

from collections.abc import Callable
from dataclasses import dataclass, field

from cofail_app.hosting import clock, storage
from cofail_app.hosting.configuration import settings
from cofail_app.hosting.visitors import Visitor

PER_BROWSER = 3
_REMEMBERED = 3600


@dataclass
class Ticket:
    """What a place holds."""

    key: str
    identity: str
    visitor: Visitor | None
    since: float = field(default_factory=lambda: clock.wall())
    is_waiting: bool = True


def tickets(queue: str) -> dict[str, Ticket | None]:
    """Give each place's key and its ticket. A place is a lease, so a dead job's place falls free by itself."""
    keys = (f"{queue}:{k}" for k in range(settings().jobs + settings().job_queue))
    return {key: storage.records().get(key) for key in keys}


def take(queue: str, ticket: Ticket, lease: float) -> str | None:
    """Give the ticket a place, if its visitor may have one. No network address gets more places than it leaves free."""
    with storage.locked(queue) as records:
        places, who = tickets(queue), ticket.visitor
        free = [key for key, held in places.items() if held is None]
        others = [held.visitor for held in places.values() if held and held.visitor]
        by_network = sum(other.network == who.network for other in others) if who else 0
        if len(free) <= by_network or (who and others.count(who) >= PER_BROWSER):
            return None
        records.set(free[0], ticket, lease)
    return free[0]


def next_in(queue: str, is_ready: Callable[[Ticket], bool] = lambda _: True) -> Ticket | None:
    """Choose among the waiting jobs. Network addresses take turns, and so do the browsers at one address."""

    def rank(ticket: Ticket) -> tuple[float, ...]:
        served = (storage.records().get(key) or 0 for key in _served(ticket))
        return (*served, ticket.since)

    waiting = (ticket for ticket in tickets(queue).values() if ticket and ticket.is_waiting and is_ready(ticket))
    return min(waiting, key=rank, default=None)


def note_turn(ticket: Ticket) -> None:
    ticket.is_waiting = False
    for key in _served(ticket):
        storage.records().set(key, clock.wall(), _REMEMBERED)


def _served(ticket: Ticket) -> list[str]:
    who = ticket.visitor or Visitor("", "")
    return [f"served:network:{who.network}", f"served:browser:{who.browser}"]
