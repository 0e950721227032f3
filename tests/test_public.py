"""What the user docs show, pinned in `public.txt`, so that none of it changes by accident.

To change or remove a line on purpose, give the upgrade step in `CHANGELOG.md`. Run as a script, this file prints
today's lines.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import click

import cofail
from cofail.grids.catalogue import EXAMPLE_PLAN
from cofail.output.notebook.methods import display
from cofail.security.settings import Settings
from cofail_app.cli import main
from cofail_app.pages.shell import all_pages
from cofail_app.state import scenario
from support.command import run_json
from support.files import ROOT

PINNED = Path(__file__).with_name("public.txt")
USER_DOCS = [ROOT / "README.md", *(path for path in (ROOT / "docs").glob("*.md") if path.name != "architecture.md")]

# Between them, these runs fill every list and optional object of the JSON.
RUNS = [
    "cases",
    "check case39",
    "fail case39 5-6 6-7",
    "pairs case30 --distances --sample 200",
    "find case39 braess",
    "find case39 inversion",
    "screen case39",
    "screen case39 --order 1",
    "screen case39 --with-generators",
    "relieve case30 10-22 21-22",
    "cascade case39 5-6 6-7",
    "fail case39 5-6 4-14 --ac",
    "screen case39 --ac",
    "timeseries case_RTS_GMLC --snapshots 5727:5728 --new-only",
    f"outages case_RTS_GMLC {EXAMPLE_PLAN} --reschedule",
    "risk case_RTS_GMLC --draws 200",
    "reinforce case_RTS_GMLC --candidate 312-323 --candidate 311-314",
]
# Its other attributes are the model's tables, which the docs do not list.
GRID = ("name", "to_frame", "plot", "link_ids", "node_ids", "ratings", "warnings", "to_networkx")


def functions():
    for name in cofail.__all__:
        yield f"python cofail.{name}"
        if inspect.isfunction(function := getattr(cofail, name)):
            for position, item in enumerate(inspect.signature(function).parameters.values()):
                if item.kind == item.POSITIONAL_OR_KEYWORD:
                    assert item.default is item.empty, f"the option {item.name} of {name} must be keyword-only"
                    yield f"python cofail.{name}({position}: {item.name})"
                elif item.kind == item.KEYWORD_ONLY:
                    yield f"python cofail.{name}({item.name}={item.default!r})"


def settings():
    """These are keywords of `screen` and `relieve`, and parameters of the address."""
    return (f"setting {item.name}={item.default!r}" for item in dataclasses.fields(Settings))


def attributes(path, value):
    if isinstance(value, cofail.Grid):
        return
    if hasattr(value, "_fields"):
        yield from (f"{path}.{name}" for name in value._fields)
    elif isinstance(value, tuple | list) and value:
        yield from attributes(f"{path}[]", value[0])
    elif dataclasses.is_dataclass(value):
        for name in dir(value):
            if not name.startswith("_"):
                yield f"{path}.{name}"
                yield from attributes(f"{path}.{name}", getattr(value, name))


def results():
    grid, pair = cofail.load("case39"), ["5-6", "6-7"]
    yield from (f"python Grid.{name}" for name in GRID if hasattr(grid, name))
    made = {
        "check": [cofail.check(grid)],
        "fail": [cofail.fail(grid, pair, ac=True)],
        "pairs": [cofail.pairs(grid, sample=200)],
        "find": [cofail.find(grid, effect) for effect in ("braess", "inversion")],
        "screen": [cofail.screen(grid, contingencies=groups) for groups in (None, [["no such link"]])]
        + [cofail.screen(grid, ac=True)],
        "relieve": [cofail.relieve(cofail.load("case30"), ["10-22", "21-22"])],
        "cascade": [cofail.cascade(grid, pair)],
        "timeseries": [cofail.timeseries(cofail.load("case_RTS_GMLC"), snapshots="5727:5728", new_only=True)],
        "outages": [cofail.outages(cofail.load("case_RTS_GMLC"), EXAMPLE_PLAN, reschedule=True)],
        "risk": [cofail.risk(grid, probabilities=dict.fromkeys(pair, 0.5))],
        "reinforce": [cofail.reinforce(cofail.load("case_RTS_GMLC"), candidates=["312-323", "311-314"])],
        "compare": [cofail.compare(cofail.screen(grid), cofail.screen(grid, double="5-6"))],
    }
    for name, values in made.items():
        for value in values:
            yield from attributes(f"python {name}()", value)


def frames():
    """The names that `to_frame` and `plot` take."""
    grid, pair = cofail.load("case39"), ["5-6", "6-7"]
    made = {
        "Grid": grid,
        "check()": cofail.check(grid),
        "fail()": cofail.fail(grid, pair),
        "pairs()": cofail.pairs(grid, sample=20),
        "screen()": cofail.screen(grid),
        "relieve()": cofail.relieve(grid, pair),
        "cascade()": cofail.cascade(grid, pair),
        **{f"find({effect})": cofail.find(grid, effect) for effect in ("braess", "inversion")},
        "fail().ac": cofail.fail(grid, pair, ac=True).ac,
        "screen().ac": cofail.screen(grid, order=1, ac=True).ac,
        "timeseries()": cofail.timeseries(cofail.load("case_RTS_GMLC"), snapshots="0:1", new_only=True),
        "outages()": cofail.outages(grid, [{"element": "5-6"}]),
        "risk()": cofail.risk(grid, probabilities=dict.fromkeys(pair, 0.5)),
        "reinforce()": cofail.reinforce(grid, candidates=1),
        "compare()": cofail.compare(cofail.screen(grid), cofail.screen(grid)),
    }
    for name, result in made.items():
        yield from (f"figure {name} {figure}" for figure in display(result).figures)
        yield from (f"frame {name} {table}" for table in display(result).tables)


def flags():
    context = click.Context(main)
    for name in main.list_commands(context):
        for item in main.get_command(context, name).params:
            choices = f" {'|'.join(map(str, item.type.choices))}" if isinstance(item.type, click.Choice) else ""
            yield f"command {name} {item.opts[0] if isinstance(item, click.Option) else item.name.upper()}{choices}"


def parameters():
    """The parameters of each page's address, as its source reads them or binds controls to them."""
    ways = (
        r'query\.(?:get|all|choice|flag|integer|number)\(\s*"(\w+)"',
        r'(?:scenario\.link\(|(?:links|nodes)_of\([\w.]+, [\w.]+, )"(\w+)"',
        r'(?<!\.)(?:toggle|select|segmented|field)\(\s*"[^"]+",\s*"(\w+)"',
        r'select\(worded\([^)]+\), "(\w+)"',
        r'\{"(ac)": value',
        r'address\.(?:get|all)\("(\w+)"',
    )

    def found(files):
        return {key for file in files for way in ways for key in re.findall(way, file.read_text())}

    folders = {"/": "explore", "/build": "drawing"}
    for page in all_pages():
        folder = ROOT / "dashboard/cofail_app/pages" / folders.get(page.path, page.path[1:])
        yield from (f"address {page.path} {key}" for key in found(folder.rglob("*.py")))
    yield from (f"address shared {key}" for key in scenario.KEYS)
    yield from (f"address map {key}" for key in found((ROOT / "assets/map").glob("*.js")) - set(scenario.KEYS))


def fields(path, value):
    if isinstance(value, list) and value:
        yield from fields(f"{path}[]", value[0])
    elif isinstance(value, dict):
        for key, item in value.items():
            if key.isidentifier():  # the others are data: the names of links and nodes
                yield f"{path}.{key}"
                yield from fields(f"{path}.{key}", item)


def surface():
    lines = {
        *functions(),
        *settings(),
        *results(),
        *frames(),
        *flags(),
        *parameters(),
        *(f"page {page.path}" for page in all_pages()),
    }
    for arguments in map(str.split, RUNS):
        lines.update(fields(f"json {arguments[0]}", run_json(*arguments)))
    shown = set(re.findall(r"[\w-]+", "".join(path.read_text(encoding="utf-8") for path in USER_DOCS)))
    return {line for line in lines if last_name(line) in shown}


def last_name(line):
    """Give the name that a line is about, without its default or its choices."""
    named = " ".join(line.split()[:3]) if line.startswith("command") else line.partition("=")[0]
    name = re.findall(r"[\w-]+|/", named)[-1]
    return "cofail" if name == "/" else name


def test_the_public_surface_is_the_pinned_one():
    pinned, now = set(PINNED.read_text().splitlines()), surface()
    assert not pinned - now, "programs rely on these: keep them, or give the upgrade step in CHANGELOG.md"
    assert not now - pinned, "the docs show these, so add them to public.txt"


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
