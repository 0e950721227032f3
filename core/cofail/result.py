"""What every result has in common."""

from typing import Generic, TypeVar

D = TypeVar("D")


class Result(Generic[D]):
    """A result's attributes are public and stay for good. Its `details` are not, and may change with any release."""

    _details: D


def details(result: Result[D]) -> D:
    """Give what cofail's own pages and commands need of a result, beyond its public attributes."""
    return result._details
