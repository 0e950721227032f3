"""The contingencies of a time series, which its arrays know only by their positions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cofail.io.lists import Entry, bound, expanded
from cofail.model.grid import Grid
from cofail.security.findings import member_names


def named_once(grid: Grid, listed: Sequence[Entry]) -> tuple[Entry, ...]:
    """Give each entry a name of its own. A change in percent stays as it is, since it differs between snapshots."""
    entries, seen = expanded(grid, listed), Counter[str]()
    found = []
    for entry in [*(e for e in entries if e.name), *bound(grid, (e for e in entries if not e.name))]:
        seen[name := entry.name or " + ".join(entry.elements)] += 1
        found.append(replace(entry, name=name if seen[name] == 1 else f"{name} ({seen[name]})"))
    return tuple(found)


@dataclass(frozen=True)
class Cases:
    names: tuple[str, ...] = ()
    """The entries of a list. Without one, a position is that of a link or a generator."""
    members: dict[tuple[int, int], tuple[str, ...]] = field(default_factory=dict)
    """By entry and snapshot, wherever the result shows that entry."""

    def failed(self, grid: Grid, first: int, second: int, snapshot: int) -> tuple[str, ...]:
        if self.names:
            return self.members[first, snapshot]
        return tuple(member_names(grid)[k] for k in (first, second) if k >= 0)

    def name(self, first: int) -> str | None:
        return self.names[first] if self.names else None
