"""Results that a page can show while their job is still running."""

from collections.abc import Callable

listeners: list[Callable[[object], None]] = []
"""A job's process adds its listener here. Within a request there is none, since the whole result follows at once."""


def publish(result: object) -> None:
    """Offer a partial result to whoever follows the running job."""
    for listener in listeners:
        listener(result)
