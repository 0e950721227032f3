"""`cofail.from_pandapower` and `cofail.from_pypsa`."""

from collections.abc import Mapping
from typing import Any

from cofail.errors import GridError
from cofail.io.pandapower.document import from_object
from cofail.io.pandapower.model import grid_from_net
from cofail.io.pypsa.model import opened_network
from cofail.io.pypsa.stores import from_network
from cofail.io.source import Request, snapshot_number
from cofail.model.grid import Grid


def from_pandapower(net: Any) -> Grid:
    """Convert a pandapower network to a grid.

    The grid's DC flows are those of `pandapower.rundcpp`, and its AC flows those of `pandapower.runpp`.

    Parameters
    ----------
    net : pandapower.pandapowerNet
        The network, which is not changed. For a file, use `cofail.load`.

    Returns
    -------
    Grid
        A node's id is its bus index. A link's id is its name, or `FROM-TO` if it has no name.

    Raises
    ------
    CofailError
        If the network holds an element in service that cofail cannot model, or a value that is not a number.

    Examples
    --------
    >>> import pandapower.networks
    >>> grid = cofail.from_pandapower(pandapower.networks.case9())
    >>> grid
    <Grid case9: 9 nodes, 9 links>
    >>> grid.link_ids[:3]
    ('0-3', '3-4', '4-5')
    """
    if not (isinstance(net, Mapping) and hasattr(net.get("bus"), "columns")):
        raise GridError(f"from_pandapower needs a pandapower network, not {type(net).__name__}. For a file, use load.")
    return grid_from_net(from_object(net))


def from_pypsa(network: Any, *, snapshot: int | None = None) -> Grid:
    """Convert a PyPSA network to a grid that holds all its snapshots.

    The grid's DC flows are those of `network.lpf`, and its AC flows those of `network.pf`. A network with no
    dispatch is dispatched by merit order.

    Parameters
    ----------
    network : pypsa.Network
        The network, which is not changed. For a file, use `cofail.load`.
    snapshot : int, optional
        The snapshot at which the grid stands, counted from 0. The default is the first.

    Returns
    -------
    Grid
        Buses, branches and generators keep their names as ids.

    Raises
    ------
    CofailError
        If the network has no such snapshot, no lines, or a component that cofail cannot model.

    Examples
    --------
    >>> import pypsa
    >>> network = pypsa.Network(snapshots=["night", "day"])
    >>> _ = network.add("Bus", ["plant", "town"], v_nom=220)
    >>> _ = network.add("Line", ["north", "south"], bus0="plant", bus1="town", x=[10, 30], s_nom=100)
    >>> _ = network.add("Generator", "coal", bus="plant", p_nom=200)
    >>> _ = network.add("Load", "homes", bus="town", p_set=[40, 120])
    >>> cofail.fail(cofail.from_pypsa(network, snapshot=1), []).base.round().tolist()
    [90.0, 30.0]
    """
    if not (hasattr(network, "snapshots") and hasattr(network, "components")):
        raise GridError(f"from_pypsa needs a pypsa.Network, not {type(network).__name__}. For a file, use load.")
    return opened_network(from_network(network), "PyPSA", Request(snapshot_number(snapshot))).grid
