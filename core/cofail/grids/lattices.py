"""`lattice:WxH` and `torus:WxH`, each optionally with `:s=SHARE` of its links removed and `:seed=N`."""

import random
import re
from dataclasses import dataclass

from cofail.errors import GridError
from cofail.model.builder import GridBuilder, Link, Node
from cofail.model.grid import Grid
from cofail.model.names import shorten

MAX_NODES = 250_000

_NAME = re.compile(r"(lattice|torus):(\d{1,9})[x×](\d{1,9})((?::(?:s=\d*\.?\d+|seed=\d{1,18})){0,2})", re.ASCII)


@dataclass(frozen=True)
class Lattice:
    width: int
    height: int
    periodic: bool = False
    share: float = 0.0
    seed: int = 0

    @property
    def name(self) -> str:
        removal = f":s={f'{self.share:.12f}'.rstrip('0')}:seed={self.seed}" if self.share else ""
        return f"{'torus' if self.periodic else 'lattice'}:{self.width}x{self.height}{removal}"


def is_lattice(name: str) -> bool:
    return name.startswith(("lattice:", "torus:"))


def parse_lattice(name: str) -> Lattice:
    found = _NAME.fullmatch(name)
    if not found:
        raise GridError(
            f"'{shorten(name)}' is not a lattice. Write lattice:20x20, torus:20x20 or torus:20x20:s=0.45:seed=1."
        )
    options = dict(part.split("=") for part in found[4].split(":") if part)
    share, seed = float(options.get("s", 0)), int(options.get("seed", 0))
    return Lattice(int(found[2]), int(found[3]), found[1] == "torus", share, seed)


def generate(spec: Lattice) -> Grid:
    """Node (x, y) is named 1 + x + W·y. Column 0 injects 1 a node; the last (on a torus, the middle) draws it."""
    width, height = spec.width, spec.height
    least = (3, 3) if spec.periodic else (2, 1)
    if width < least[0] or height < least[1]:
        raise GridError(f"{spec.name} is too small. The smallest size is {least[0]}x{least[1]}.")
    if width * height > MAX_NODES:
        raise GridError(f"{spec.name} has {width * height:,} nodes, and the limit is {MAX_NODES:,}.")
    builder = GridBuilder(spec.name)
    pairs = []
    for node in range(width * height):
        y, x = divmod(node, width)
        builder.add_node(Node(str(node + 1), x=x, y=-y))
        if x in (0, width // 2 if spec.periodic else width - 1):
            builder.add_injection(str(node + 1), -1 if x else 1)
        if spec.periodic or x + 1 < width:
            pairs.append(sorted((node, (x + 1) % width + width * y)))
        if spec.periodic or y + 1 < height:
            pairs.append(sorted((node, x + width * ((y + 1) % height))))
    removed = _removed(spec, pairs) if spec.share else set()
    for row, (a, b) in enumerate(pairs):
        if row not in removed:
            builder.add_link(Link(str(a + 1), str(b + 1), 1.0, length=1.0))
    return builder.build(source="Generated", wraps=spec.periodic)


def _removed(spec: Lattice, pairs: list[list[int]]) -> set[int]:
    """Choose links in random order, and skip each link whose removal would split the grid.

    Stored addresses rely on this drawing the same links in every release.
    """
    draw = random.Random(spec.seed).random
    keys = [draw() for _ in pairs]
    parent = list(range(spec.width * spec.height))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    # The links passed over are the spanning tree that Kruskal's method builds from the other end.
    spare = []
    for row in sorted(range(len(pairs)), key=keys.__getitem__, reverse=True):
        a, b = map(root, pairs[row])
        if a == b:
            spare.append(row)
        parent[a] = b
    n = round(min(spec.share, 2) * len(pairs))
    if n > len(spare):
        most = len(spare) * 1000 // len(pairs) / 1000
        raise GridError(f"{spec.name} would fall apart. On this lattice, the share s can be at most {most:g}.")
    return set(spare[len(spare) - n :])
