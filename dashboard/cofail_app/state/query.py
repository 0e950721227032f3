"""The query string of an address. Anyone can type one, so every value is checked where it is read."""

import math
from collections.abc import Collection
from typing import Any
from urllib.parse import parse_qsl

import flask

from cofail.frontend.grids import CofailError, shorten
from cofail.frontend.words import listing, number

MAX_LENGTH = 16_000

_MOST_JSON_BYTES = 2**18


def json_body() -> dict[str, Any]:
    """Read the JSON object of a POST to one of our own routes."""
    if not 0 < (flask.request.content_length or 0) <= _MOST_JSON_BYTES:
        flask.abort(413)
    try:
        body = flask.request.get_json()
    except RecursionError:
        flask.abort(400)
    return body if isinstance(body, dict) else flask.abort(400)


def query_of_request() -> "Query":
    return Query(flask.request.query_string.decode(errors="replace"))


class Query:
    """A value that will not do is replaced by its default, and `problems` says so."""

    def __init__(self, text: object) -> None:
        if not isinstance(text, str) or len(text) > MAX_LENGTH:
            raise CofailError(f"This address is damaged, or longer than the limit of {MAX_LENGTH:,} characters.")
        self.text = text
        self.pairs = parse_qsl(text.removeprefix("?"))
        self.problems: list[str] = []

    def all(self, key: str) -> list[str]:
        return [value for name, value in self.pairs if name == key]

    def get(self, key: str, default: str = "") -> str:
        return next(iter(self.all(key)), default)

    def choice(self, key: str, options: Collection[str], default: str) -> str:
        value = self.get(key, default)
        if value != default and value not in options:
            self._reject(key, f"one of {listing(list(options), 8)}")
            return default
        return value

    def flag(self, key: str) -> bool:
        return self.choice(key, ["0", "1"], "0") == "1"

    def number(self, key: str, default: float, low: float, high: float, *, label: str = "") -> float:
        """`label` names the field into which the visitor types the value, if there is one."""
        try:
            value = float(self.get(key) or default)
        except ValueError:
            value = math.nan
        if self.get(key) and not low <= value <= high:
            self._reject(key, f"a number from {number(low)} to {number(high)}", label)
            return default
        return value

    def integer(self, key: str, default: int, low: int, high: int, *, label: str = "") -> int:
        value = self.number(key, default, low, high, label=label)
        if value != int(value):
            self._reject(key, "a whole number", label)
            return default
        return int(value)

    def _reject(self, key: str, wanted: str, label: str = "") -> None:
        name = f"“{label}”" if label else f"In the address, {key}"
        problem = f"{name} is '{shorten(self.get(key))}', and must be {wanted}. It was ignored."
        if problem not in self.problems:
            self.problems.append(problem)
