"""What happens when several links of a flow network fail together.

Only the names in `__all__` are public. Each is imported when first used, so that a command pays
only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cofail.version import __version__

if TYPE_CHECKING:
    from cofail.collectivity.api import find, pairs
    from cofail.errors import CofailError
    from cofail.failure.api import Failure, fail
    from cofail.failure.cascading import cascade
    from cofail.io.api import from_pandapower, from_pypsa
    from cofail.io.graphs import from_networkx
    from cofail.model.grid import Grid
    from cofail.planning.reinforcement import compare, reinforce
    from cofail.planning.relief.api import relieve
    from cofail.planning.timeseries.api import timeseries
    from cofail.reading import load
    from cofail.security.api import screen
    from cofail.security.summary import check

__all__ = [
    "CofailError",
    "Failure",
    "Grid",
    "__version__",
    "cascade",
    "check",
    "compare",
    "fail",
    "find",
    "from_networkx",
    "from_pandapower",
    "from_pypsa",
    "load",
    "pairs",
    "reinforce",
    "relieve",
    "screen",
    "timeseries",
]

_HOMES = {
    "CofailError": "errors",
    "Failure": "failure.api",
    "Grid": "model.grid",
    "check": "security.summary",
    "fail": "failure.api",
    "from_networkx": "io.graphs",
    "load": "reading",
    "pairs": "collectivity.api",
    "find": "collectivity.api",
    "screen": "security.api",
    "relieve": "planning.relief.api",
    "timeseries": "planning.timeseries.api",
    "reinforce": "planning.reinforcement",
    "compare": "planning.reinforcement",
    "cascade": "failure.cascading",
    "from_pandapower": "io.api",
    "from_pypsa": "io.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cofail' has no attribute '{name}'")
    globals()[name] = value = getattr(import_module(f"cofail.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
