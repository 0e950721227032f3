"""One attempt at a job, as its record in the shared store."""

from dataclasses import dataclass
from typing import Literal

from cofail_app.hosting import clock, storage
from cofail_app.hosting.places import Ticket

LEASE = 8.0
"""Seconds without a sign of life after which a job counts as dead."""

DIED = "The job stopped before it finished, perhaps because the site restarted. Start it again."

WEB_QUEUE = "web-queue"
"""The queue of the jobs that web instances run themselves."""

_KEPT = 600


@dataclass
class JobRecord:
    ticket: Ticket
    place: str
    """Its place among the jobs that may be under way or waiting."""
    megabytes: float = 0
    """The estimate of its memory, or 0 if there is none."""
    slot: str | None = None
    """Its place among those that run on a web instance."""
    state: Literal["queued", "running", "failed", "cancelled"] = "queued"
    share: float = 0.0
    text: str = "Waiting for its turn"
    partials: int = 0
    too_large: bool = False
    in_broker: bool = False
    until: float = 0.0

    @property
    def key(self) -> str:
        return self.ticket.key

    @property
    def identity(self) -> str:
        return self.ticket.identity

    def publish(self, lease: float = LEASE) -> None:
        records = storage.records()
        self.until = clock.wall() + lease
        records.set(f"job:{self.key}", self, lease + _KEPT)
        for held in (self.place, self.slot):
            if held and (records.get(held) or self.ticket).identity == self.identity:
                records.set(held, self.ticket, lease)

    def is_replaced(self) -> bool:
        """Tell whether this run was taken for dead, and its job started again."""
        current = storage.records().get(f"job:{self.key}")
        return current is not None and current.identity != self.identity

    def release(self) -> None:
        for held in (self.place, self.slot):
            if held and (ticket := storage.records().get(held)) and ticket.identity == self.identity:
                storage.records().delete(held)


def workers() -> str:
    """Name the Celery workers' lease. The name differs by build, so older workers take no new jobs."""
    return f"workers-{storage.key_of()[:16]}"


def worker_queue() -> str:
    return f"queue-of-{workers()}"
