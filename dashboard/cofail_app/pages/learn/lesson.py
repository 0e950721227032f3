"""What a lesson consists of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cofail
from cofail.frontend.views import Panel
from cofail_app.components.controls import Changes

SIGNIFICANT = 0.01


@dataclass(frozen=True)
class Lesson:
    result: cofail.Failure
    address: str
    """The grid's name on Explore."""
    question: str
    options: tuple[str, ...]
    answer: int
    seen: str
    panels: list[Panel]
    explanation: tuple[str, ...]
    equation: str
    symbols: str
    watch: str | None = None
    """The link to keep an eye on. With nothing to fail, the student clicks it to measure it."""
    named: tuple[str, ...] = ()
    """Further links whose numbers the text cites. The maps always label them."""
    framed: tuple[str, ...] = ()
    """The links to zoom to, on a grid that is too large to read as a whole."""
    colour: str = "loading"
    """Of the maps before the See step, to match the numbers in the question."""
    before: tuple[cofail.Grid, Panel] | None = None
    """The grid and its map before the See step, for a lesson in which the click edits the grid."""
    purpose: str = "measure its flow"
    """What the click does, in a lesson in which nothing fails."""
    onward: tuple[str, str, Changes] = field(default=("Try this network on Explore", "/", {}))
    """The label, the page and the further parameters of the link that ends the lesson."""


@dataclass(frozen=True)
class Chapter:
    title: str
    minutes: int
    lesson: Callable[[], Lesson]
    is_extra: bool = False
    """Whether it belongs to the second class, on planning a power grid."""
