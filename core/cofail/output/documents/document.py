"""One HTML file, with Plotly inside it, that may make no request."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from cofail.errors import CofailError
from cofail.output.figures.charts import CONFIG, Figure

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c222b; margin: 2rem auto; max-width: 76rem; padding: 0 1rem }
section { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr)); gap: 1.5rem }
figure { margin: 0; break-inside: avoid; min-width: 0 }
figure > div { height: 22rem }
figcaption { font-size: 0.9rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 0.15rem 1rem 0.15rem 0; border-bottom: 1px solid #dde1e7 }
h2 { margin-top: 2.5rem }
"""


class Document:
    """Every argument is plain text."""

    def __init__(self, title: str) -> None:
        self._title, self._parts, self._figures = escape(title), list[str](), list[Figure]()

    def text(self, *paragraphs: str) -> None:
        self._parts += [f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph]

    def heading(self, title: str) -> None:
        self._parts.append(f"<h2>{escape(title)}</h2>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        self._parts.append(f"<table>{row(header, 'th')}{''.join(row(cells, 'td') for cells in rows)}</table>")

    def figures(self, items: Iterable[tuple[Figure, str, str]]) -> None:
        """Each with its title and caption."""
        self._parts.append("<section>")
        for figure, title, caption in items:
            self._parts.append(
                f'<figure><div id="figure-{len(self._figures)}"></div>'
                f"<figcaption><b>{escape(title)}.</b> {escape(caption)}</figcaption></figure>"
            )
            self._figures.append(figure)
        self._parts.append("</section>")

    def write(self, path: Path) -> None:
        from plotly.offline import get_plotlyjs

        data = json.dumps([self._figures, CONFIG]).replace("<", "\\u003c")
        page = (
            f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{self._title}</title>'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><style>{_STYLE}</style></head>'
            f"<body><main><h1>{self._title}</h1>{''.join(self._parts)}</main><script>{get_plotlyjs()}</script>"
            f"<script>const [figures, config] = {data};"
            "figures.forEach((f, k) => Plotly.newPlot(`figure-${k}`, f.data, f.layout, config));</script></body></html>"
        )
        try:
            path.write_text(page, encoding="utf-8")
        except OSError as error:
            raise CofailError(f"{path} cannot be written: {error.strerror}.") from None
