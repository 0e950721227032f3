"""The options that set up a study."""

from pathlib import Path
from typing import Any

import click

from cofail.frontend.grids import SLACKS, Grid
from cofail.frontend.studies import Settings
from cofail_app.cli import common

_GRID_OPTIONS = (
    click.option("--ratings", metavar="FILE", help="A table of links and ratings, in place of the grid's own."),
    click.option("--rating-set", metavar="A|B|C", help="Which ratings to use. Default: the first."),
    click.option("--rating-factor", type=float, default=1.0, metavar="X", help="Multiply every rating."),
    click.option(
        "--margin",
        type=float,
        metavar="SHARE",
        help="Rate each unrated link this far above its worst single-outage flow, such as 0.2.",
    ),
    click.option("--areas", multiple=True, metavar="AREA", help="Monitor the links with an end in these areas."),
    click.option("--min-kv", type=float, metavar="KV", help="Monitor the links with an end at this voltage or above."),
    click.option("--max-kv", type=float, metavar="KV", help="Monitor the links with an end at this voltage or below."),
    click.option(
        "--monitor", multiple=True, metavar="LINK|FILE", help="Monitor these links, or what a .mon file names."
    ),
    click.option(
        "--subsystems", metavar="FILE", help="The .sub file for a .con or .mon file. Default: that of its name."
    ),
    click.option(
        "--out",
        multiple=True,
        metavar="ELEMENT",
        help="These elements, such as 1-2 or gen:ID, are out for maintenance.",
    ),
    click.option("--emergency-set", metavar="A|B|C", help="Use these ratings after an outage."),
    click.option(
        "--emergency-factor", type=float, default=1.0, metavar="X", help="Multiply the ratings after an outage."
    ),
    click.option(
        "--slack",
        type=click.Choice(SLACKS),
        default=SLACKS[0],
        help="Who takes up the imbalance. By default the reference bus does, as far as its ranges allow.",
    ),
    click.option("--whole-lines", is_flag=True, help="Where one line stands for several circuits, fail all together."),
    click.option("--single-circuits", is_flag=True, help="Always list each circuit, the first under the line's name."),
    click.option("--adjust", is_flag=True, help="In AC, move automatic taps, phase shifters and stepped shunts."),
    click.option("--voltage", metavar="LOW,HIGH", help="The voltage limits in p.u., in place of the file's."),
    click.option("--emergency-voltage", metavar="LOW,HIGH", help="The voltage limits after an outage."),
    click.option("--max-drop", type=float, metavar="PU", help="The most by which an outage may lower a voltage."),
    click.option("--double", multiple=True, metavar="LINK", help="Add an identical circuit beside this link."),
    click.option("--close", multiple=True, metavar="LINK", help="Switch on this link, which is out of service."),
    click.option(
        "--add",
        multiple=True,
        metavar="FROM,TO,X,RATING",
        help="Add a link. X is per unit on 100 MVA in a power grid, and otherwise 1/strength.",
    ),
    click.option("--load-factor", type=float, default=1.0, metavar="F", help="Scale every load, and rebalance."),
    click.option(
        "--split",
        multiple=True,
        metavar="NODE,ELEMENT,…",
        help="Move these links, gen:ID and load:ID to a second busbar.",
    ),
    click.option("--shift", multiple=True, metavar="LINK,DEGREES", help="Change the angle of a phase shifter."),
    click.option("--hvdc", multiple=True, metavar="ID,MW", help="Change the power that an HVDC line sends."),
    click.option("--setpoint", multiple=True, metavar="NODE,PU", help="Set the voltage that generators hold at a bus."),
    click.option("--shunt", multiple=True, metavar="ID,MVAR", help="Change the Mvar of a shunt."),
    click.option("--tap", multiple=True, metavar="LINK,SHARE", help="Change the ratio of a transformer."),
    click.option("--move", multiple=True, metavar="ID,MW", help="Change the output of a generator."),
    click.option("--shed", multiple=True, metavar="NODE,MW", help="Shed this much load at a bus."),
)

_THRESHOLD_OPTIONS = (
    click.option(
        "--min-loading", type=float, default=1.0, metavar="X", help="Report loadings from here, such as 1.1 or 0.9."
    ),
    click.option(
        "--min-increase", type=float, default=0.0, metavar="X", help="Report only rises in loading of at least this."
    ),
    click.option(
        "--worsened-by",
        type=float,
        default=0.05,
        show_default=True,
        metavar="SHARE",
        help="The rise in loading from which an overload that was there before counts as worsened.",
    ),
)


worsened_option = click.option(
    "--worsened-by",
    type=float,
    default=0.05,
    show_default=True,
    metavar="SHARE",
    help="The rise in loading from which a link that the base case overloads already counts as worsened.",
)


def settings_options(command: common.F) -> common.F:
    """Add an option for each setting. The command takes them as `**options` and hands them to `load_studied`."""
    for option in reversed(_GRID_OPTIONS):
        command = option(command)
    return command


def threshold_options(command: common.F) -> common.F:
    """Add the settings that decide what is reported."""
    for option in reversed(_THRESHOLD_OPTIONS):
        command = option(command)
    return command


def runner_options(command: common.F) -> common.F:
    """Where a long study runs. The command takes `threads`, `scheduler` and `checkpoint`."""
    options = (
        click.option("--threads", type=click.IntRange(1, 256), help="How many cores to use. Default: all, up to 4."),
        click.option("--scheduler", metavar="ADDRESS", help="Run the long parts on the Dask cluster at this address."),
        click.option(
            "--checkpoint",
            type=click.Path(file_okay=False, path_type=Path),
            help="Keep finished pieces in this folder. After an interrupt, the same command goes on from there.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


def load_studied(
    source: str, snapshot: int | str | None, options: dict[str, Any], failed: tuple[str, ...] | None = None
) -> tuple[Grid, Settings, Grid]:
    """Give the grid as read, the settings, and the grid with the settings applied. Warnings go to stderr."""
    grid = common.load_grid(source, snapshot)
    chosen = Settings.typed(grid, options)
    studied = chosen.apply(grid, failed)
    for warning in studied.warnings:
        if warning not in grid.warnings:
            common.warn(warning)
    return grid, chosen, studied


def files(options: dict[str, Any]) -> list[Path]:
    """List the files that the settings may name, which no output should overwrite."""
    return [Path(name) for name in (options["ratings"], options["subsystems"], *options["monitor"]) if name]
