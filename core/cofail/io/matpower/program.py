"""Follow a case file's statements, to learn what it returns."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cofail.io.matpower.columns import INDEX_FUNCTIONS
from cofail.io.matpower.syntax import Parser, SourceError, Tree
from cofail.io.matpower.tables import NEEDED
from cofail.io.matpower.values import (
    MAX_WORK,
    Evaluator,
    UnevaluatedError,
    Unknown,
    WorkLimitError,
    matrix,
)

_PRINTING = {"disp", "display", "fprintf", "printf", "warning"}
# These reach the caller's variables, whatever is done with their result.
_REACHING = {"eval", "evalc", "evalin", "assignin", "feval", "builtin", "run", "source", "cellfun"}


def _variables(text: str) -> tuple[Parser, list[str], dict[str, Any]]:
    """Follow the file. Give the names that its function returns, and its variables at the end."""
    parser = Parser(text)
    outputs, program = parser.header(), _Program(parser.text)
    with np.errstate(all="ignore"):
        program.follow(parser.statements())
    return parser, outputs, program.evaluator.variables


def returned(text: str, usual_names: Iterable[str]) -> Any:
    """Work out the one value that the file's function returns, or that a script leaves under a usual name."""
    parser, outputs, variables = _variables(text)
    value = next((variables[name] for name in outputs[:1] or usual_names if name in variables), None)
    if isinstance(value, Unknown):
        raise SourceError(parser.text, value.position, f"cannot work out the table: {value.problem}")
    return value


def run(text: str) -> dict[str, Any]:
    """Work out the fields of the case. A field that cofail does not need may be `Unknown`."""
    parser, outputs, variables = _variables(text)
    outputs = outputs or ["mpc"]
    if len(outputs) > 1:  # version 1 returns its tables one by one
        names = zip(("baseMVA", "bus", "gen", "branch"), outputs, strict=False)
        fields = {field: variables[name] for field, name in names if name in variables}
    else:
        prefix = outputs[0] + "."
        fields = {name.removeprefix(prefix): value for name, value in variables.items() if name.startswith(prefix)}
    for name, value in [
        ("the case", variables.get(outputs[0])),
        *((name, fields.get(name)) for name in NEEDED),
    ]:
        if isinstance(value, Unknown):
            raise SourceError(parser.text, value.position, f"cannot work out {name}: {value.problem}")
    return fields


class _Program:
    def __init__(self, text: str) -> None:
        self.text = text
        self.evaluator = Evaluator()

    def follow(self, statements: Iterable[Tree]) -> bool:
        """Follow these statements. Give False if one of them returns from the function."""
        for kind, position, *parts in statements:
            try:
                self.evaluator.spend(0)
                if not self._step(kind, position, parts):
                    return False
            except UnevaluatedError as error:
                problem = f"{error}, and this statement may change a table"
                raise SourceError(self.text, error.position or position, problem) from None
            except WorkLimitError:
                problem = f"the statements compute more than the limit of {MAX_WORK:,} numbers"
                raise SourceError(self.text, position, problem) from None
        return True

    def _step(self, kind: str, position: int, parts: list[Any]) -> bool:
        evaluator, variables = self.evaluator, self.evaluator.variables
        match kind, parts:
            case "call", [("name", "return", [])]:
                return False
            case "call", [("name", "define_constants", _)]:
                for columns in INDEX_FUNCTIONS.values():
                    variables.update({name: np.array([[float(n)]]) for name, n in columns.items()})
            case "call", [("name", name, _) as tree] if name in _PRINTING or self._members(name):
                _refuse_reaching(tree)
            case "call", [tree]:
                evaluator.value(tree)
            case "clear", [names]:
                for name in list(variables) if names in ([], ["all"]) else names:
                    self._forget(name)
            case "unpack", [names, ("name", function, _)] if function in INDEX_FUNCTIONS:
                numbers = INDEX_FUNCTIONS[function].values()
                variables.update({name: np.array([[float(n)]]) for name, n in zip(names, numbers, strict=False)})
            case "unpack", [names, tree]:
                _refuse_reaching(tree)
                for name in names:
                    self._give_up(name, Unknown("a function with several results is not evaluated", position))
            case "assign", [(_, name, suffixes), tree]:
                try:
                    self._assign(name, suffixes, tree)
                except UnevaluatedError as error:
                    _refuse_reaching(tree)
                    self._give_up(name, Unknown(str(error), error.position or position))
            case "if", [branches]:
                for condition, body in branches:
                    truth = matrix(evaluator.value(condition))
                    if truth.size and truth.all():
                        return self.follow(body)
            case "for", [name, tree, body]:
                for column in matrix(evaluator.value(tree)).T:
                    evaluator.spend(len(column))
                    variables[name] = column[:, None]
                    if not self.follow(body):
                        return False
        return True

    def _members(self, name: str) -> list[str]:
        """List the variable of this name, or the fields of the structure of this name."""
        self.evaluator.spend(len(self.evaluator.variables))
        return [known for known in self.evaluator.variables if known == name or known.startswith(name + ".")]

    def _forget(self, name: str) -> None:
        for member in self._members(name):
            del self.evaluator.variables[member]

    def _give_up(self, name: str, reason: Unknown) -> None:
        self._forget(name)
        self.evaluator.variables[name] = reason

    def _assign(self, name: str, suffixes: list[Any], tree: Tree) -> None:
        evaluator, variables = self.evaluator, self.evaluator.variables
        if not suffixes and tree[0] == "name" and tree[1] not in variables:
            members = self._members(tree[1])
            if (members and not tree[2]) or (tree[1] == "struct" and tree[2] in ([], [("(", [])])):
                copied = {name + member.removeprefix(tree[1]): variables[member] for member in members}
                self._forget(name)
                variables.update(copied)
                return
        value = evaluator.value(tree)
        if suffixes:
            if len(suffixes) > 1 or suffixes[0][0] != "(":
                raise UnevaluatedError(f"this way of indexing {name} is not evaluated")
            table = matrix(evaluator.variable(name)) if name in variables else np.zeros((0, 0))
            index = [part.ravel("F") for part in evaluator.indices(table.shape, suffixes[0][1])]
            value = self._deleted(table, index) if tree == ("matrix", []) else self._stored(table, index, value)
        self._forget(name)
        variables[name] = value

    def _deleted(self, table: np.ndarray, index: list[np.ndarray]) -> np.ndarray:
        self.evaluator.spend(table.size)
        for axis in (0, 1):
            whole = len(index) == 2 and np.array_equal(index[1 - axis], np.arange(table.shape[1 - axis]))
            if whole and index[axis].max(initial=-1) < table.shape[axis]:
                return np.delete(table, index[axis], axis)
        raise UnevaluatedError("only whole rows or columns that exist can be deleted")

    def _stored(self, table: np.ndarray, index: list[np.ndarray], value: Any) -> np.ndarray:
        """Copy the table and put the values in. The copy grows with zeros where a subscript lies outside."""
        where: tuple[np.ndarray, ...]
        places = [len(part) for part in index]
        long_sides = [n for n in matrix(value).shape if n != 1]
        fits = value.size == places[0] if len(index) == 1 else long_sides == [n for n in places if n != 1]
        if value.size != 1 and not fits:
            raise UnevaluatedError("the two sides of '=' differ in size")
        if len(index) == 1:
            if index[0].max(initial=-1) >= table.size:
                raise UnevaluatedError("a subscript lies outside the table")
            shape, where = table.shape, np.divmod(index[0], max(len(table), 1))[::-1]
        else:
            shape = tuple(max(n, int(part.max(initial=-1)) + 1) for n, part in zip(table.shape, index, strict=True))
            where = np.ix_(*index)
        # Copying is cheap beside computing, and a file may edit a large table many times.
        self.evaluator.spend(shape[0] * shape[1] - table.size * 0.99 + places[0] * places[-1] ** (len(index) - 1))
        result = np.zeros(shape, dtype=bool if table.dtype == value.dtype == bool else float)
        result[: table.shape[0], : table.shape[1]] = table
        result[where] = value.item() if value.size == 1 else value.reshape(places, order="F")
        return result


def _refuse_reaching(tree: Any) -> None:
    if isinstance(tree, tuple | list):
        if len(tree) > 1 and tree[0] in ("name", "handle") and isinstance(tree[1], str) and tree[1] in _REACHING:
            raise UnevaluatedError(f"'{tree[1]}' is never run")
        for part in tree:
            _refuse_reaching(part)
