"""Evaluate expressions. A value is a two-dimensional array, a string, or a list (a cell array)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cofail.io.matpower.syntax import Tree

MAX_WORK = 60_000_000
"""Numbers computed in one file. One step of evaluation counts as `_STEP` of them."""
_STEP = 100

_CONSTANTS = {
    "pi": math.pi,
    "Inf": math.inf,
    "inf": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
    "eps": 2.0**-52,
}
_CONSTANTS |= {"true": True, "false": False}
_ELEMENTWISE: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in "sqrt abs sin cos tan exp log log10 floor ceil sign".split()},  # noqa: SIM905
    **{name: getattr(np, name) for name in ("isinf", "isnan", "isfinite", "deg2rad", "rad2deg")},
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "double": lambda x: x,
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("^", ".^"), np.power),
    **dict.fromkeys(("&", "&&"), np.logical_and),
    **dict.fromkeys(("|", "||"), np.logical_or),
    **dict.fromkeys(("~=", "!="), np.not_equal),
    "==": np.equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "max": np.fmax,
    "min": np.fmin,
}


class UnevaluatedError(Exception):
    """This value cannot be worked out. That matters only if a table depends on it."""

    def __init__(self, problem: str, position: int | None = None) -> None:
        super().__init__(problem)
        self.position = position


class WorkLimitError(Exception):
    pass


@dataclass(frozen=True)
class Unknown:
    """Stands for a variable whose value could not be worked out."""

    problem: str
    position: int


def matrix(value: Any) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise UnevaluatedError("text stands where a number is needed")
    return value


def scalar(value: Any) -> float:
    if matrix(value).size != 1:
        raise UnevaluatedError("a table stands where one number is needed")
    return float(value.item())


class Evaluator:
    def __init__(self) -> None:
        self.variables: dict[str, Any] = {}
        self._work = 0.0
        self._end: int | None = None

    def spend(self, work: float) -> None:
        """Call before the work is done, so that nothing large is ever allocated."""
        self._work += work + _STEP
        if not self._work <= MAX_WORK:
            raise WorkLimitError

    def value(self, tree: Tree) -> Any:
        self.spend(0)
        match tree:
            case ("number", number):
                return np.array([[number]])
            case ("string", text):
                return text
            case ("name", name, suffixes):
                return self._named(name, suffixes)
            case ("sign", sign, operand):
                return self._binary("==" if sign in "~!" else sign, np.zeros((1, 1)), self.value(operand))
            case ("transpose", operand):
                turned = self.value(operand)
                return turned if isinstance(turned, list) else matrix(turned).T
            case ("chain", first, rest):
                result = self.value(first)
                for symbol, operand in rest:
                    result = self._binary(symbol, result, self.value(operand))
                return result
            case ("range", first, rest) if len(rest) <= 2:
                start, *step, stop = (scalar(self.value(part)) for part in [first, *(part for _, part in rest)])
                return self._range(start, step[0] if step else 1.0, stop)
            case ("matrix", rows):
                return self._matrix(rows)
            case ("cell", rows):
                return [item[1] if item[0] == "string" else self.value(item) for *_, row in rows for item in row]
        raise UnevaluatedError("this kind of expression is not evaluated")

    def variable(self, name: str) -> Any:
        value = self.variables[name]
        if isinstance(value, Unknown):
            raise UnevaluatedError(value.problem, value.position)
        return value

    def indices(self, shape: tuple[int, ...], arguments: list[Tree]) -> list[np.ndarray]:
        """Evaluate one or two subscripts to positions from 0, in the shape in which they were written."""
        if len(arguments) not in (1, 2):
            raise UnevaluatedError("a table takes one or two subscripts")
        found = []
        for size, argument in zip(shape if len(arguments) == 2 else [math.prod(shape)], arguments, strict=True):
            outer, self._end = self._end, size
            try:
                index = np.arange(1, size + 1)[:, None] if argument == ("all",) else matrix(self.value(argument))
            finally:
                self._end = outer
            self.spend(index.size)
            if index.dtype == bool:
                index = _find(index)
            if not ((index >= 1) & (index <= MAX_WORK) & (index == np.floor(index))).all():
                raise UnevaluatedError("a subscript is not a positive whole number")
            found.append(index.astype(np.intp) - 1)
        return found

    def _named(self, name: str, suffixes: list[Any]) -> Any:
        if len(suffixes) > 1 or (suffixes and suffixes[0][0] != "("):
            raise UnevaluatedError(f"this way of indexing {name} is not evaluated")
        arguments = suffixes[0][1] if suffixes else []
        if name in self.variables:
            return self._part(name, arguments) if arguments else self.variable(name)
        if name == "end" and self._end is not None:
            return np.array([[float(self._end)]])
        if name in _CONSTANTS and not arguments:
            return np.array([[_CONSTANTS[name]]])
        return self._call(name, [matrix(self.value(item)) for item in arguments if _is_function(name)])

    def _part(self, name: str, arguments: list[Tree]) -> np.ndarray:
        table = matrix(self.variable(name))
        index = self.indices(table.shape, arguments)
        self.spend(math.prod(part.size for part in index))
        try:
            if len(index) == 2:
                return table[np.ix_(index[0].ravel("F"), index[1].ravel("F"))]
            self.spend(table.size)
            picked = table.ravel("F")[index[0]]
        except IndexError:
            raise UnevaluatedError(f"a subscript lies outside {name}") from None
        if 1 in picked.shape and 1 in table.shape and table.size > 1 and arguments != [("all",)]:
            return picked.reshape((1, -1) if len(table) == 1 else (-1, 1))
        return picked

    def _call(self, name: str, arguments: list[np.ndarray]) -> np.ndarray:
        self.spend(sum(argument.size for argument in arguments))
        match name, arguments:
            case _, [x] if name in _ELEMENTWISE:
                return _ELEMENTWISE[name](x.astype(float))
            case "find", [x]:
                return _find(x)
            case "size", [x]:
                return np.array([x.shape], dtype=float)
            case "size", [x, axis] if scalar(axis) in (1, 2):
                return np.array([[float(x.shape[int(scalar(axis)) - 1])]])
            case "length" | "numel", [x]:
                return np.array([[float(max(x.shape) if x.size and name == "length" else x.size)]])
            case "sum" | "max" | "min", [x] if x.size:
                reduce = np.add if name == "sum" else np.fmax if name == "max" else np.fmin
                return reduce.reduce(x.astype(float), axis=int(len(x) == 1), keepdims=True)
            case "max" | "min", [x, y]:
                return self._binary(name, x, y)
            case "zeros" | "ones", [_] | [_, _]:
                sizes = np.concatenate([argument.ravel() for argument in arguments])
                if len(sizes) in (1, 2) and ((sizes >= 0) & (sizes == np.floor(sizes))).all():
                    self.spend((sizes[0] + 1.0) * (sizes[-1] + 1.0))
                    return np.full((int(sizes[0]), int(sizes[-1])), float(name == "ones"))
        raise UnevaluatedError(f"'{name}' is not defined here, or is a function that is not evaluated")

    def _binary(self, symbol: str, left: Any, right: Any) -> np.ndarray:
        a, b = matrix(left), matrix(right)
        elementwise = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not elementwise.get(symbol, True):
            raise UnevaluatedError(f"'{symbol}' between tables is not evaluated")
        try:
            self.spend(math.prod(np.broadcast_shapes(a.shape, b.shape)))
        except ValueError:
            raise UnevaluatedError(f"the two sides of '{symbol}' differ in size") from None
        return _BINARY[symbol](a.astype(float, copy=False), b.astype(float, copy=False))

    def _range(self, start: float, step: float, stop: float) -> np.ndarray:
        n = max(np.floor((stop - start) / step + 1e-10) + 1, 0) if step else 0
        self.spend(n)
        return (start + step * np.arange(int(n)))[None, :]

    def _matrix(self, rows: list[tuple[int, bool, list[Any]]]) -> np.ndarray:
        lines: list[Any] = []
        logical = True
        for position, plain, items in rows:
            try:
                block = [items] if plain else self._joined(items)
            except UnevaluatedError as error:
                raise UnevaluatedError(str(error), error.position or position) from None
            if lines and len(block) and len(block[0]) != len(lines[0]):
                problem = f"row {len(lines) + 1} has {len(block[0])} columns where row 1 has {len(lines[0])}"
                raise UnevaluatedError(problem, position)
            logical = logical and isinstance(block, np.ndarray) and block.dtype == bool
            self.spend(len(block) * (len(block[0]) + 10) - _STEP if len(block) else 0)
            lines.extend(block)
        return np.array(lines, dtype=bool if logical else float) if lines else np.zeros((0, 0))

    def _joined(self, items: list[Tree]) -> Any:
        if all(item[0] == "number" for item in items):
            return [[item[1] for item in items]]
        parts = [part for item in items if (part := matrix(self.value(item))).size]
        if len({len(part) for part in parts}) > 1:
            raise UnevaluatedError("parts of different heights stand side by side")
        self.spend(sum(part.size for part in parts))
        return np.hstack(parts) if parts else []


def _is_function(name: str) -> bool:
    return name in _ELEMENTWISE or name in (
        "find",
        "size",
        "length",
        "numel",
        "sum",
        "max",
        "min",
        "zeros",
        "ones",
    )


def _find(x: np.ndarray) -> np.ndarray:
    found = np.flatnonzero(x.ravel("F")) + 1.0
    return found[None, :] if len(x) == 1 else found[:, None]
