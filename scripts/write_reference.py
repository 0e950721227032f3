"""Write docs/reference.md from the docstrings of the library and the options of the command.

python scripts/write_reference.py
"""

import inspect
import re
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
import networkx
from docstring_parser import DocstringParam, DocstringRaises, DocstringStyle, parse
from docstring_parser.common import DocstringExample

import cofail
from cofail.failure.ac import AcFlow
from cofail.planning.relief.plans import Plan
from cofail.result import Result
from cofail.security.findings import Finding
from cofail.security.results import AcScreen
from cofail_app.cli import main

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"

_FUNCTIONS = [name for name in cofail.__all__ if inspect.isfunction(getattr(cofail, name))]
_SHARED_BY = 4
"""An option that this many commands have is listed once, apart from them."""


def reference() -> str:
    returned = (typing.get_type_hints(getattr(cofail, name), localns={"nx": networkx})["return"] for name in _FUNCTIONS)
    results = sorted({*returned, AcFlow, AcScreen, Finding, Plan}, key=lambda result: result.__name__)
    blocks = [
        "# Reference",
        "This page is built from the docstrings and the command's help, by `scripts/write_reference.py`. "
        "It lists the [functions](#functions), their [results](#results) and the [commands](#commands).",
        "## Functions",
        *(block for name in _FUNCTIONS for block in _described(f"cofail.{name}", getattr(cofail, name))),
        "## Results",
        "Get a result from its function. Only `Grid` and `Failure` can be imported by name.",
        *_described("result.to_frame", Result.to_frame),
        *_described("result.plot", Result.plot),
        *(block for result in results for block in _described(result.__name__, result)),
        "## Commands",
        *_commands(),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _described(title: str, item: Any) -> Iterator[str]:
    text = parse(item.__doc__, DocstringStyle.NUMPYDOC)
    yield f"### {title}"
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        plain = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
        yield f"`{title}{inspect.Signature(plain)}`"
    yield text.description.strip() if text.description else ""
    fields = [part for part in text.meta if isinstance(part, DocstringParam)]
    heading = "parameter" if inspect.isfunction(item) else "attribute"
    yield _table((heading, "type", "meaning"), (row for field in fields for row in _rows(field)))
    if returns := text.returns:
        kind = str(returns.type_name)
        link = f"`{kind}`" if "." in kind else f"[{kind}](#{kind.lower()})"
        yield f"Returns {link}. {returns.description or ''}".strip()
    for part in text.meta:
        if isinstance(part, DocstringRaises):
            yield f"Raises `{part.type_name}`. {part.description}"
    if examples := [part for part in text.meta if isinstance(part, DocstringExample)]:
        lines = (line for part in examples for line in (part.snippet, part.description) if line)
        yield "\n".join(["```pycon", *lines, "```"])


def _rows(field: DocstringParam) -> Iterator[tuple[str, str, str]]:
    """Give the row of a field. `**settings` holds a list of fields of its own."""
    meaning = field.description or ""
    if field.arg_name == "**settings" and "\n    " in meaning:
        for inner in parse(f"Settings.\n\nParameters\n----------\n{meaning}", DocstringStyle.NUMPYDOC).params:
            yield from _rows(inner)
    else:
        yield re.sub(r"[\w*]+", r"`\g<0>`", field.arg_name), field.type_name or "", meaning


def _commands() -> Iterator[str]:
    context = click.Context(main)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    options = {name: _options(command) for name, command in commands.items() if command}
    users = {row: [name for name, rows in options.items() if row in rows] for rows in options.values() for row in rows}
    shared = {row: names for row, names in users.items() if len(names) >= _SHARED_BY}
    for name, command in commands.items():
        assert command
        usage = " ".join(["cofail", name, *command.collect_usage_pieces(click.Context(command))])
        yield from (f"### cofail {name}", f"`{usage}`", inspect.cleandoc(command.help or ""))
        yield _table(("option", "meaning"), (row for row in options[name] if row not in shared))
    yield "### Options of several commands"
    for names in dict.fromkeys(map(tuple, shared.values())):
        yield f"For {', '.join(f'`{name}`' for name in names)}:"
        yield _table(("option", "meaning"), (row for row in shared if tuple(shared[row]) == names))


def _options(command: click.Command) -> list[tuple[str, str]]:
    records = (
        item.get_help_record(click.Context(command)) for item in command.params if isinstance(item, click.Option)
    )
    return [(f"`{record[0]}`", record[1]) for record in records if record]


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"

    body = list(map(line, rows))
    return "\n".join([line(headings), "|---" * len(headings) + "|", *body]) if body else ""


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
