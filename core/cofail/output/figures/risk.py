"""The curve of how likely each size of blackout is."""

from cofail.failure.risk.results import Risk
from cofail.model.words import capital
from cofail.output.figures import charts
from cofail.output.sentences.risk import headline


def blackouts(result: Risk) -> charts.Figure:
    if not (rows := [row for row in result.curve if row.probability]):
        return charts.message(headline(result).text)
    x, y, errors = zip(*((row.lost_load, row.probability, row.error) for row in rows), strict=True)
    words = result.grid.words
    title = ", ".join(filter(None, (f"{capital(words.demand)} lost", words.unit)))
    return charts.figure(
        [charts.line("Chance", x, y, charts.BLUE, symbol="circle", error_y={"array": list(errors)})],
        xaxis=charts.axis(charts.text(title), log=True),
        yaxis=charts.axis("Chance of this much or more", log=True),
    )
