"""What an address asks of the Lattice page."""

from urllib.parse import urlencode

from cofail.frontend.grids import Lattice
from cofail.frontend.studies import pair_apart
from cofail_app.state import grids
from cofail_app.state.query import Query
from cofail_app.state.scenario import links_of

SHAPES = {"lattice": "Square", "torus": "Torus"}
SIZES = ("10", "20", "30", "40", "50")
DEFAULT_SIZE, DEFAULT_APART, MOST_APART, MOST_REMOVED = "30", 4, 20, 0.45

SEED, LAST_SEED = "Random draw no.", 999

LATTICE_KEYS = ("shape", "size", "s", "seed")


class LatticeRequest:
    """Two links fail `apart` rows from each other. Each link in `flip` is then failed, or restored."""

    def __init__(self, address: object) -> None:
        self.query = query = Query(address)
        size, share = int(query.choice("size", SIZES, DEFAULT_SIZE)), round(query.number("s", 0, 0, MOST_REMOVED), 2)
        periodic, seed = (
            query.choice("shape", SHAPES, "lattice") == "torus",
            query.integer("seed", 1, 0, LAST_SEED, label=SEED),
        )
        self.spec = Lattice(size, size, periodic, share, seed)
        self.grid = grids.grid_of(Query(urlencode({"grid": self.spec.name})))
        self.farthest = min(size // 2 if periodic else size - 2, MOST_APART)
        self.apart = min(query.integer("apart", DEFAULT_APART, 1, MOST_APART), self.farthest)
        pair, flipped = pair_apart(self.spec, self.grid, self.apart), links_of(self.grid, query, "flip")
        self.is_pair = bool(pair) and not flipped
        if not pair:
            query.problems.append(f"No two links are left {self.apart} rows apart. Click links to fail them.")
        self.links = [link for link in (*pair, *flipped) if (link in pair) != (link in flipped)]
