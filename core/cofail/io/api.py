"""`cofail.from_pandapower` and `cofail.from_pypsa`."""

from collections.abc import Mapping
from typing import Any

from cofail.errors import GridError
from cofail.io.pandapower.model import grid_from_tables
from cofail.io.pypsa.model import grid_from_snapshot
from cofail.io.pypsa.stores import from_network
from cofail.io.records import frame_records
from cofail.io.source import snapshot_number
from cofail.model.grid import Grid


def from_pandapower(net: Any) -> Grid:
    """A grid with the flows of `pandapower.rundcpp`. The network is not changed."""
    if not (isinstance(net, Mapping) and hasattr(net.get("bus"), "columns")):
        raise GridError(f"from_pandapower needs a pandapower network, not {type(net).__name__}. For a file, use load.")
    name = str(net.get("name") or "pandapower network")
    frames = {
        key: table for key, table in net.items() if hasattr(table, "columns") and not key.startswith(("res_", "_"))
    }
    return grid_from_tables({key: frame_records(f"{name}: {key}", table) for key, table in frames.items()}, name)


def from_pypsa(network: Any, *, snapshot: int | None = None) -> Grid:
    """A grid with the flows of `network.lpf` at one snapshot, counted from 0. The network is not changed."""
    if not (hasattr(network, "snapshots") and hasattr(network, "components")):
        raise GridError(f"from_pypsa needs a pypsa.Network, not {type(network).__name__}. For a file, use load.")
    return grid_from_snapshot(from_network(network, snapshot_number(snapshot)))
