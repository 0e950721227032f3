"""Three small networks on a 3×3 lattice of unit strengths, each showing one collective effect."""

from collections.abc import Mapping

from cofail.model.builder import GridBuilder, Link, Node
from cofail.model.grid import Grid

_PAPER = "After Kaiser, Strake and Witthaut, “Collective effects of link failures in linear flow networks”"


def _example(
    name: str,
    injections: Mapping[int, float],
    source: str,
    *,
    without: tuple[str, ...] = (),
    rating: float = 0,
) -> Grid:
    builder = GridBuilder(name)
    for k in range(9):
        if str(k + 1) not in without:
            builder.add_node(Node(str(k + 1), x=k % 3, y=k // 3))
    for node, injection in injections.items():
        builder.add_injection(str(node), injection)
    for a in range(1, 10):
        for b, is_inside in ((a + 1, a % 3 != 0), (a + 3, a < 7)):
            if is_inside and not {str(a), str(b), f"{a}-{b}"} & set(without):
                builder.add_link(Link(str(a), str(b), 1.0, {"A": rating}))
    return builder.build(source=source)


def amplification() -> Grid:
    return _example("amplification", {1: 1, 9: -1}, _PAPER, rating=0.9)


def braess() -> Grid:
    return _example("braess", {4: 1, 3: -1}, _PAPER, without=("9",))


def inversion() -> Grid:
    source = "cofail's own example: the paper's text does not specify its network"
    return _example("inversion", {3: 1, 2: -0.5, 5: -0.5}, source, without=("4-5",))
