"""One entry of a contingency list, as it was written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    name: str
    """Empty for a row of a table with no header. The row's first cell may then be its name."""
    elements: tuple[str, ...]
    """Each is a link's name, `bus:NODE`, `gen:ID`, or `windings:I-J-K/CIRCUIT`.

    A bus may also be given by its name, and a generator by its row: see `binding`.
    """
    problem: str = ""
    """Why the entry cannot be solved."""

    def followed_by(self, row: "Entry") -> "Entry":
        """Add a further row of the same contingency. The first name and the first problem stand."""
        return Entry(self.name, self.elements + row.elements, self.problem or row.problem)


def bus_named(name: str) -> str:
    """Mark a bus's name within an element, so that `binding` puts the bus's id in its place."""
    return f"«{name}»"
