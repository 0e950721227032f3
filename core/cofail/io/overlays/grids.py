"""What both kinds of overlay do to a grid and its snapshots."""

from collections.abc import Iterable
from dataclasses import replace

from cofail.io.profiles.profile import Profile
from cofail.model.grid import Grid
from cofail.model.network import Network


def with_network(grid: Grid, network: Network, kind: str, unchecked: Iterable[str]) -> Grid:
    """`unchecked` replaces what an earlier file of this kind has left unchecked."""
    earlier = {note: its_kind for note, its_kind in network.unchecked.items() if its_kind != kind}
    network, snapshots = replace(network, unchecked=earlier | dict.fromkeys(unchecked, kind)), grid.snapshots
    if isinstance(snapshots, Profile):
        snapshots = replace(snapshots, base=replace(snapshots.base, network=network))
    return replace(grid, network=network, snapshots=snapshots)


def first_of(problems: list[str], name: str, most: int = 10) -> list[str]:
    """Cut a list of sentences short, and say how many more there are."""
    problems = list(dict.fromkeys(problems))
    more = [f"{name} has {len(problems) - most:,} more such lines."] if len(problems) > most else []
    return problems[:most] + more
