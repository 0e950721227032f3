"""The counts of a list's findings for each category of its entries, such as P1 to P7."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cofail.io.lists import category_in
from cofail.security.findings import AC, DC, Order
from cofail.security.ledger import Ledger, Marks

_TOPICS = ("overloads", "voltages", "not_converged", "lost_load")


@dataclass(frozen=True)
class Category:
    name: str
    """Empty for the entries that have no category."""
    n_contingencies: int
    n_unchecked: int
    counts: Mapping[tuple[int, str], int]
    """The contingencies with a finding, by model and topic."""


def by_category(ledger: Ledger, stated: Mapping[str, str], solved_in_ac: Marks | None) -> tuple[Category, ...]:
    """An entry whose list states no category for it may have one at the start of its name."""
    if ledger.scope.order != Order.LIST:
        return ()
    members = defaultdict[str, list[int]](list)
    for k, entry in enumerate(ledger.names.entries):
        members[stated.get(entry.name) or category_in(entry.name)].append(k)
    unsolved = Counter(stated.get(entry.name) or category_in(entry.name) for entry in ledger.names.unsolved)
    names = sorted({*members, *unsolved}, key=lambda name: (not name, name))

    def counted(name: str) -> Category:
        own = np.array(members[name], dtype=np.intp)
        counts = {
            (model, topic): int(ledger.tally(model, Order.LIST, topic).has(own).sum())
            if ledger.count(model, Order.LIST, topic)
            else 0
            for model in (DC, AC)
            for topic in _TOPICS
        }
        n_waiting = 0 if solved_in_ac is None else int((~solved_in_ac.has(own)).sum())
        return Category(name, len(own) + unsolved[name], unsolved[name] + n_waiting, counts)

    return tuple(map(counted, names)) if any(names) else ()
