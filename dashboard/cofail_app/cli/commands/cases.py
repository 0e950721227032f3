import click

from cofail.grids.catalogue import CASES, named
from cofail_app.cli.common import json_option, print_json, print_table, say


@click.command("cases")
@json_option
def command(as_json: bool) -> None:
    """List the bundled grids."""
    cases = [
        {"name": name, "n_nodes": len(grid.nodes), "n_links": len(grid.links), "source": grid.source}
        for name, grid in zip(CASES, map(named, CASES), strict=True)
    ]
    if as_json:
        return print_json({"cases": cases})
    rows = [[str(c["name"]), f"{c['n_nodes']:,}", f"{c['n_links']:,}", str(c["source"])] for c in cases]
    print_table(["name", "nodes", "links", "source"], rows, numeric=[1, 2])
    say("\nA lattice or torus can have any size, share s of links removed, and seed.")
