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
    from cofail.flow.failure import Failure, fail
    from cofail.flow.summary import check
    from cofail.formats.api import from_pandapower, from_pypsa
    from cofail.loading import load
    from cofail.network.graphs import from_networkx
    from cofail.network.grid import Grid
    from cofail.security.api import relieve, screen
    from cofail.security.cascading import cascade

__all__ = [
    "CofailError",
    "Failure",
    "Grid",
    "__version__",
    "cascade",
    "check",
    "fail",
    "find",
    "from_networkx",
    "from_pandapower",
    "from_pypsa",
    "load",
    "pairs",
    "relieve",
    "screen",
]

_HOMES = {
    "CofailError": "errors",
    "Failure": "flow.failure",
    "Grid": "network.grid",
    "check": "flow.summary",
    "fail": "flow.failure",
    "from_networkx": "network.graphs",
    "load": "loading",
    "pairs": "collectivity.api",
    "find": "collectivity.api",
    "screen": "security.api",
    "relieve": "security.api",
    "cascade": "security.cascading",
    "from_pandapower": "formats.api",
    "from_pypsa": "formats.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cofail' has no attribute '{name}'")
    globals()[name] = value = getattr(import_module(f"cofail.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
