from dataclasses import asdict
from typing import Any

import click

import cofail
from cofail.frontend.studies import AcFlow, details, outcome_of
from cofail.frontend.views import failure_tables, records
from cofail.frontend.words import key_figures, verdict
from cofail_app.cli import common
from cofail_app.cli import options as study
from cofail_app.cli.common import check_q_limits, say


@click.command("fail")
@common.grid_argument
@common.elements_argument
@click.option("--ac", is_flag=True, help="Also solve the AC power flow.")
@common.q_limits_option
@study.settings_options
@common.top_option
@common.snapshot_option
@common.json_option
def command(
    source: str,
    links: tuple[str, ...],
    ac: bool,
    q_limits: bool,
    top: int,
    snapshot: int | str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fail elements together, and compare with the sum of the single outages.

    An ELEMENT is a link, gen:ID, bus:NODE, load:ID, shunt:ID, hvdc:ID, or end:LINK@NODE for a link
    that is open at one end. A link is named by its id, by FROM-TO in either direction
    (FROM-TO/2 for a second circuit), or by @ROW.
    """
    check_q_limits(ac, q_limits)
    *_, grid = study.load_studied(source, snapshot, options, links)
    result = cofail.fail(grid, links, ac=ac, q_limits=q_limits)
    for note in result.ac.notes if result.ac else ():
        common.warn(note)
    if as_json:
        common.print_json(_fields(result))
    else:
        _describe(result, top)


def _fields(result: cofail.Failure) -> dict[str, Any]:
    pair = result.pair
    return {
        "failed": result.failed,
        "verdict": verdict(outcome_of(result)).text,
        "links": records(failure_tables.links(details(result))),
        "n_islands": result.n_islands,
        "islands": records(failure_tables.islands(details(result))),
        "lost_load": result.lost_load,
        "lost_generation": result.lost_generation,
        "peak": asdict(result.peak),
        "pair": pair and {"xi": pair.xi, "lambda": pair.lambda_, "prefactor": pair.prefactor},
        "effects": asdict(result.effects),
        "ac": result.ac and _ac_fields(result.ac),
    }


def _ac_fields(ac: AcFlow) -> dict[str, Any]:
    lists = {"links": records(failure_tables.powers(ac)), "nodes": records(failure_tables.voltages(ac))}
    return {"converged": ac.converged, "losses": ac.losses, "lost_load": ac.lost_load, **lists, "notes": ac.notes}


def _describe(result: cofail.Failure, top: int) -> None:
    common.print_verdict(verdict(outcome_of(result)))
    say("\n".join(["", *key_figures(result), ""]))
    shown = outcome_of(result).solved
    if result.n_islands > 1:
        common.print_table(failure_tables.islands(shown).head(top))
        say()
    if result.ac and result.ac.converged:
        say("The branches with the highest loading in AC")
        common.print_table(failure_tables.fullest_links(shown, top))
        return common.print_section("Voltage violations", failure_tables.violated_nodes(result.ac), top)
    if result.ac:
        say("In the DC model")
    table, caption = failure_tables.telling_links(shown, top)
    common.print_table(table)
    say(f"\n{caption}")
