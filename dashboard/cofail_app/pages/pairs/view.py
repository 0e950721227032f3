"""What an address asks of the Pairs page."""

import hashlib
from dataclasses import asdict, dataclass

from cofail.analysis.collectivity.plan import NORMS, Options
from cofail.analysis.collectivity.survey import Pairs, one_pair
from cofail.analysis.collectivity.views import DISTANCES
from cofail.io.native import checksum
from cofail.model.parallel import circuits, corridors
from cofail.output.figures.histograms import PLOTS
from cofail.result import details
from cofail_app.components.pair_jobs import command_line, job_for
from cofail_app.hosting.jobs import Job
from cofail_app.pages.pairs.layout import PARALLEL, SUMS, WEIGHTS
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
        self.options = Options(
            norm=NORMS[self.norm],
            keep_parallel=query.choice("parallel", PARALLEL, "merge") == "keep",
            sum_failed=query.choice("sum", SUMS, "surviving") == "all",
            distances=distances,
            weight=weight if distances and weight != "auto" else None,
        )
        self.tag = hashlib.sha256(repr((checksum(self.grid), self.plot, self.options)).encode()).hexdigest()[:6]
        """Leads the `cell` of an address, which means nothing in another histogram."""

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

    def marked(self, result: Pairs) -> Marked:
        failed = list(self.scenario.links)
        positions = (
            failed if self.options.keep_parallel else list(dict.fromkeys(corridors(self.grid)[1][failed].tolist()))
        )
        if len(positions) != 2:
            if len(failed) == 2:
                return Marked(
                    "", {}, "The two failed links are parallel, so merged they are one. Keep them apart to mark them."
                )
            return Marked("", {}, "Fail two links on Explore, and they are marked in the plot.")
        name = " + ".join(result.link_ids[position] for position in positions)
        values = one_pair(self.grid, self.options, *positions)
        if values is None:
            return Marked(name, {}, "This pair cuts the network or has an unbounded ξ, so it is left out.")
        if not values["lambda"]:
            return Marked(name, {}, "Here Λ = 0, which has no place on a logarithmic axis.")
        whole = sum(len(self.links_of(position)) for position in positions) == len(failed)
        values = {key: abs(value) for key, value in values.items()} | {"ratio": values["xi"] / values["lambda"]}
        return Marked(name, values, "" if whole else "As merged: the links parallel to them count as failed too.")
