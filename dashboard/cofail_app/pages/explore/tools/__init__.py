"""Each module here is a tab of Explore's side panel, described by its `TOOL`."""

import pkgutil
from functools import cache
from importlib import import_module

from cofail_app.pages.explore.tool import Tool


@cache
def all_tools() -> dict[str, Tool]:
    tools = [import_module(f"{__name__}.{module.name}").TOOL for module in pkgutil.iter_modules(__path__)]
    return {tool.name: tool for tool in sorted(tools, key=lambda tool: tool.order)}
