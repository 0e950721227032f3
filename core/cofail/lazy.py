"""Modules that only list names, and import each when it is first used, so that a command pays for what it needs."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def on_first_use(module: str) -> Callable[[str], Any]:
    """Make the `__getattr__` of a module, from the imports that it lists under `if TYPE_CHECKING`."""

    def get(name: str) -> Any:
        if name not in _listed(module):
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        home, original = _listed(module)[name]
        vars(sys.modules[module])[name] = value = getattr(__import__(home, fromlist=[original]), original)
        return value

    return get


@cache
def _listed(module: str) -> dict[str, tuple[str, str]]:
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    (block,) = (node for node in ast.parse(source).body if isinstance(node, ast.If))
    imports = [node for node in block.body if isinstance(node, ast.ImportFrom)]
    return {alias.asname or alias.name: (node.module or "", alias.name) for node in imports for alias in node.names}
