import click

from cofail.frontend.grids import CASES, named
from cofail.frontend.views import catalogue, records
from cofail_app.cli.common import json_option, print_json, print_table, say


@click.command("cases")
@json_option
def command(as_json: bool) -> None:
    """List the bundled grids."""
    table = catalogue({name: named(name) for name in CASES})
    if as_json:
        return print_json({"cases": records(table)})
    print_table(table)
    say("\nA lattice or torus can have any size, share s of links removed, and seed.")
