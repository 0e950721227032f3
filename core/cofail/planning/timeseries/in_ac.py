"""The single outages or the list of every snapshot in AC, as a job whose piece is a range of snapshots."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from cofail.errors import NoAcModelError
from cofail.planning.timeseries.job import SeriesJob
from cofail.planning.timeseries.results import AcSnapshot
from cofail.result import details
from cofail.running.runner import Arrays
from cofail.security.api import screen
from cofail.security.findings import AC, TOPICS, of_kinds
from cofail.security.scope import FINDINGS_TO_READ, Gap

_COUNTED = ("overloads", "voltages", "not_converged", "lost_load")


@dataclass(frozen=True, eq=False)
class AcSeriesJob:
    series: SeriesJob
    q_limits: bool

    def pieces(self, wanted: range) -> list[range]:
        size = int(np.clip(50_000 // (len(self.series.grid.links) + len(self.series.entries)), 1, 48))
        return [wanted[first : first + size] for first in range(0, len(wanted), size)]

    def __call__(self, snapshots: Sequence[int]) -> Arrays:
        return {"snapshots": np.frombuffer(json.dumps(list(map(self._one, snapshots))).encode(), np.uint8)}

    @staticmethod
    def read(result: Arrays) -> list[tuple[AcSnapshot | None, list[Gap]]]:
        """A snapshot whose base case has no AC solution gives None."""
        rows = json.loads(result["snapshots"].tobytes())
        return [(fields and AcSnapshot(**fields), [Gap(*gap) for gap in gaps]) for fields, gaps in rows]

    def _one(self, snapshot: int) -> tuple[dict[str, object] | None, list[tuple[str, str]]]:
        series = self.series
        try:
            result = screen(
                series.source.at(snapshot),
                order=1,
                contingencies=series.entries or None,
                new_only=series.scope.new_only,
                with_generators=series.scope.with_generators,
                ac=True,
                q_limits=self.q_limits,
                top=0,
                max_findings=FINDINGS_TO_READ,
                threads=1,
                **asdict(series.settings),
            )
        except NoAcModelError:
            return None, []
        assessment = details(result).assessment
        rows = assessment.findings.only(model=AC).rows
        peak = rows["value"][of_kinds(rows, TOPICS["overloads"])].max(initial=0)
        counts = {f"n_{topic}": assessment.count(topic, model=AC).contingencies for topic in _COUNTED}
        gaps = [(gap.what, gap.note) for gap in assessment.gaps if gap.model == AC]
        return {"secure": result.secure, "peak": float(peak) or None, **counts}, gaps
