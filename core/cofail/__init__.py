"""What happens when several links of a flow network fail together.

Only the names in `__all__` are public. Each is imported when first used, so that a command pays
only for what it needs.
"""

from typing import TYPE_CHECKING

from cofail.lazy import on_first_use
from cofail.version import __version__

if TYPE_CHECKING:
    from cofail.collectivity.api import find, pairs
    from cofail.errors import CofailError
    from cofail.failure.api import Failure, fail
    from cofail.failure.cascading import cascade
    from cofail.failure.risk.api import risk
    from cofail.io.api import from_pandapower, from_pypsa
    from cofail.io.graphs import from_networkx
    from cofail.model.grid import Grid
    from cofail.planning.outages.api import outages
    from cofail.planning.reinforcement import compare, reinforce
    from cofail.planning.relief.api import relieve
    from cofail.planning.timeseries.api import timeseries
    from cofail.reading import load
    from cofail.security.api import screen
    from cofail.security.summary import check
else:
    __getattr__ = on_first_use(__name__)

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
    "outages",
    "pairs",
    "reinforce",
    "relieve",
    "risk",
    "screen",
    "timeseries",
]


def __dir__() -> list[str]:
    return list(__all__)
