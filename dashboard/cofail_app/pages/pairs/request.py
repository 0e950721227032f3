"""What an address asks of the Pairs page."""

import hashlib
from dataclasses import asdict, dataclass, replace

from cofail.frontend.grids import Grid, checksum, circuits, merged
from cofail.frontend.studies import DISTANCES, NORMS, VIEWS, Pairs, axis, chosen_pair, details
from cofail.frontend.views import PLOTS
from cofail_app.components.pair_jobs import command_line, job_for
from cofail_app.hosting.jobs import Job
from cofail_app.pages.pairs.layout import WEIGHTS
from cofail_app.state import conventions
from cofail_app.state.scenario import Scenario
from cofail_app.tasks import collectivity


@dataclass(frozen=True)
class Marked:
    """The pair failed on Explore. `note` says what became of it."""

    name: str
    values: dict[str, float]
    note: str


class PairsRequest:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.grid, query = scenario, scenario.grid, scenario.query
        self.plot, self.norm = query.choice("plot", PLOTS, "xi"), query.choice("norm", NORMS, "2")
        weight, distances = query.choice("weight", WEIGHTS, "auto"), self.plot in DISTANCES
        self.weight = None if weight == "auto" else weight
        self.options = replace(conventions.of(query), distances=distances, weight=self.weight if distances else None)
        identity = checksum(self.grid), self.plot, self.options, [axis(name) for name in VIEWS[self.plot]]
        self.tag = hashlib.sha256(repr(identity).encode()).hexdigest()[:6]
        """Leads the `cell` of an address, which means nothing in another histogram."""

    @property
    def shown_grid(self) -> Grid:
        return self.grid if self.options.keep_parallel else merged(self.grid)

    @property
    def is_quick(self) -> bool:
        return not self.options.distances and len(self.grid.links) <= (450 if self.norm == "2" else 200)

    @property
    def job(self) -> Job:
        return job_for(collectivity.pairs, self.grid, self.command, **asdict(self.options))

    @property
    def command(self) -> str:
        flags = ["--norm", self.norm] if self.norm != "2" else []
        flags += ["--weight", "reactance"] if self.options.weight else []
        flags += [f"--{name.replace('_', '-')}" for name, value in asdict(self.options).items() if value is True]
        return command_line("pairs", self.scenario.query, *flags)

    def cell(self, result: Pairs) -> tuple[int, int] | None:
        tag, *place = self.scenario.query.get("cell").split(".")
        if tag != self.tag or len(place) != 2 or not all(part.isdecimal() and len(part) < 5 for part in place):
            return None
        (row, column), counts = map(int, place), details(result).histograms[self.plot].counts
        return (row, column) if row < counts.shape[0] and column < counts.shape[1] else None

    def links_of(self, position: int) -> list[str]:
        """Name the grid's links that were merged into one link of the result."""
        return [self.grid.link_ids[position]] if self.options.keep_parallel else circuits(self.grid, position)

    def marked(self) -> Marked:
        grid, links, failed = self.grid, self.grid.words.links, self.scenario.contingency.links
        pair = chosen_pair(grid, failed, self.options) if self.scenario.has_only_links else None
        if pair is None:
            return Marked("", {}, f"Fail two {links} on Explore, and a ring marks that pair in this plot.")
        name = " + ".join(self.scenario.failed)
        if pair.options != self.options:
            note = f"This plot merges parallel {links}, so your pair is not in it. Keep them apart to see your pair."
            return Marked(name, {}, note)
        if pair.values is None:
            return Marked(name, {}, f"Your pair splits the {grid.words.grid} or has no finite ξ, so it is left out.")
        if not pair.values["lambda"]:
            return Marked(name, {}, "For your pair Λ is 0, which a logarithmic axis cannot show.")
        values = {key: abs(value) for key, value in pair.values.items()}
        return Marked(
            name, values | {"ratio": values["xi"] / values["lambda"]}, "The ring marks the pair that you chose."
        )
