"""One HTML file of text, tables and figures. Plotly is inside the file, so it opens offline."""

from collections.abc import Iterable

from cofail.output.documents.rendering import fill
from cofail.output.figures import charts
from cofail.output.figures.charts import CONFIG, Figure
from cofail.output.tables.table import Table


class Document:
    """Every text is plain text."""

    def __init__(self, title: str) -> None:
        self._title = self._heading = title
        self._blocks: list[tuple[str, object]] = []
        self._figures: list[Figure] = []

    def text(self, *paragraphs: str) -> None:
        self._blocks += [("text", paragraph) for paragraph in paragraphs if paragraph]

    def heading(self, title: str) -> None:
        self._heading = title
        self._blocks.append(("heading", title))

    def table(self, table: Table) -> None:
        self._blocks.append(("table", table))

    def figures(self, items: Iterable[tuple[Figure, str, str]]) -> None:
        """Add a row of figures, each with its title and its caption."""
        row = []
        for figure, title, caption in items:
            row.append((len(self._figures), title, caption))
            self._figures.append(
                figure | {"title": charts.text(f"{self._heading}: {title}"), "caption": charts.text(caption)}
            )
        self._blocks.append(("figures", row))

    def html(self) -> str:
        from plotly.offline import get_plotlyjs

        scripts = {"plotly": get_plotlyjs(), "figures": self._figures, "config": CONFIG}
        return fill("figures.html", title=self._title, blocks=self._blocks, **scripts)
