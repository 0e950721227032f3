"""One entry of a contingency list, as it was written."""

import re
import unicodedata
from dataclasses import dataclass, replace

_CATEGORY = re.compile(r"(?i)(P[0-7])(?:\d(?=:))?(?![^\W_])|(N-\d(?:-1)?)(?![^\W_])")
"""As in `P1 north`, `P2-3_north`, `P12:345:north` or `N-1-1 north`."""


@dataclass(frozen=True, slots=True)
class Entry:
    name: str
    """Empty for a row of a table with no header. The row's first cell may then be its name."""
    elements: tuple[str, ...]
    """Each is a name for `find_member`, or one of the further forms that `binding` and `changes` turn into such."""
    problem: str = ""
    """Why the entry cannot be solved."""
    category: str = ""
    rule: str = ""
    """A statement of PSS/E that stands for many contingencies. `elements` are then the branches that it skips."""
    subsystems: str = ""
    """The text of a `.sub` file, for the rules that follow. Such an entry is no contingency."""

    def followed_by(self, row: "Entry") -> "Entry":
        """Add a further row of the same contingency. The first name, problem and category stand."""
        problem, category = self.problem or row.problem, self.category or row.category
        return replace(self, elements=self.elements + row.elements, problem=problem, category=category)


def category_in(name: str) -> str:
    """Find the category with which a name begins."""
    return (found[1] or found[2]).upper() if (found := _CATEGORY.match(name)) else ""


def same_name(name: str) -> str:
    """Rows belong to one contingency if their names differ only in ways that a reader would overlook."""
    return re.sub(r"[‐‑‒–—−]", "-", " ".join(unicodedata.normalize("NFKC", name).casefold().split())).rstrip(".:")


def bus_named(name: str) -> str:
    """Mark a bus's name within an element, so that `binding` puts the bus's id in its place."""
    return f"«{name}»"
