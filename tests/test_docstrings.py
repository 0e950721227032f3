"""Every public function and result has a numpydoc docstring, and every example in the library runs."""

import doctest
import importlib
import inspect
import pkgutil
import typing

import pytest

import cofail

MODULES = [
    item.name
    for item in pkgutil.walk_packages(cofail.__path__, "cofail.")
    if ">>> " in item.module_finder.find_spec(item.name).loader.get_source(item.name)
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name):
    result = doctest.testmod(importlib.import_module(name), extraglobs={"cofail": cofail})
    assert (result.failed, result.attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [name for name in cofail.__all__ if inspect.isfunction(getattr(cofail, name))])
def test_each_public_function_and_its_result_is_documented(name):
    function = getattr(cofail, name)
    assert all(f"{section}\n    ---" in function.__doc__ for section in ("Parameters", "Returns", "Examples"))
    assert all(parameter in function.__doc__ for parameter in inspect.signature(function).parameters)
    result = typing.get_type_hints(function, localns={"nx": importlib.import_module("networkx")})["return"]
    assert all(f"{section}\n    ---" in result.__doc__ for section in ("Attributes", "Examples"))
