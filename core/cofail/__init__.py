"""What happens when several links of a flow network fail together.

Only the names in `__all__` are public. Each is imported when first used, so that a command pays
only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cofail.version import __version__

if TYPE_CHECKING:
    from cofail.analysis.cascading import cascade
    from cofail.analysis.collectivity.api import find, pairs
    from cofail.analysis.failure import Failure, fail
    from cofail.analysis.relief.api import relieve
    from cofail.analysis.summary import check
    from cofail.errors import CofailError
    from cofail.io.api import from_pandapower, from_pypsa
    from cofail.io.graphs import from_networkx
    from cofail.loading import load
    from cofail.model.grid import Grid
    from cofail.studies.reinforcement import compare, reinforce
    from cofail.studies.screening import screen
    from cofail.studies.series.api import timeseries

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
    "Failure": "analysis.failure",
    "Grid": "model.grid",
    "check": "analysis.summary",
    "fail": "analysis.failure",
    "from_networkx": "io.graphs",
    "load": "loading",
    "pairs": "analysis.collectivity.api",
    "find": "analysis.collectivity.api",
    "screen": "studies.screening",
    "relieve": "analysis.relief.api",
    "timeseries": "studies.series.api",
    "reinforce": "studies.reinforcement",
    "compare": "studies.reinforcement",
    "cascade": "analysis.cascading",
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
