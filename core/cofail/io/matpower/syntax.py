"""The part of MATLAB's syntax that case files use, parsed into plain tuples.

An expression is a tuple whose first item names its kind. A statement is (kind, position, …).
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

Tree = tuple[Any, ...]

MAX_NESTING = 24

_SPACE = re.compile(r"(?:[ \t\xa0\f\v\x1a]+|\.\.\.[^\n]*\n?|[%#][^\n]*)*+")
_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)
_FIELD = re.compile(r"\.([A-Za-z]\w*)", re.ASCII)
_NUMBER = re.compile(r"(?:\d++(?:\.(?![*/^']|\.\.)\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?(?!\w)", re.ASCII)
_STRING = re.compile(r"""'((?:[^'\n]|'')*+)'|"((?:[^"\n]|"")*+)\"""")
_PLAIN_ROW = re.compile(r"[-+0-9.eE \t,]++(?=[;\n%\]])")
_EMPTY_CELL = re.compile(r"(?:^|,)[ \t]*+,")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_TARGETS = re.compile(r"\[([^\[\]=;]*+)\][ \t]*+=(?!=)")
_OPERATOR = re.compile(r"\|\||&&|[<>=~!]=|\.?[*/^]|[-+<>|&:]")
_LEVELS = (("||",), ("&&",), ("|",), ("&",), ("<", "<=", ">", ">=", "==", "~=", "!="), (":",), ("+", "-"))
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_PRECEDENCE |= dict.fromkeys(("*", "/", ".*", "./"), len(_LEVELS))
_POWER = re.compile(r"\.?\^")
_BLOCK_ENDS = {"end", "endif", "endfor", "endfunction", "else", "elseif", "function"}
_NOT_FOLLOWED = {"while", "switch", "try", "do", "parfor", "global", "persistent", "break", "continue"}
_HARMLESS_COMMANDS = {"clc", "format", "close", "warning", "more", "tic", "toc"}


class SourceError(Exception):
    def __init__(self, text: str, position: int, problem: str) -> None:
        super().__init__(f"line {text.count(chr(10), 0, position) + 1}: {problem}")


def _without_block_comments(text: str) -> str:
    """Replace block comments by blank lines, so that the line numbers stay right."""
    parts, depth, done, opened = [], 0, 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            opened = opened if depth else mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                parts += [text[done:opened], "\n" * text.count("\n", opened, mark.end())]
                done = mark.end()
    if depth:
        raise SourceError(text, opened, "this block comment is never closed, so the file may be cut short")
    return "".join([*parts, text[done:]])


class Parser:
    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text)
        self.at = 0
        self._depth = 0
        self._in_matrix = False
        self._subject = ""

    def header(self) -> list[str]:
        """Read the names that the file's function returns. A script has none."""
        self._skip_separators()
        if self._peek_name() != "function":
            return []
        first = self.at + len("function")
        while self.text[self.at : self.at + 1] not in ("", "\n", ";"):
            self.at += 1
            self._skip()
        outputs, assigns, _ = re.sub(r"(?:\.\.\.|%).*", " ", self.text[first : self.at]).partition("=")
        return _NAME.findall(outputs) if assigns else []

    def statements(self) -> Iterator[Tree]:
        """Parse the statements of the first function, one at a time."""
        yield from self._block()
        if self._peek_name() in ("end", "endfunction"):
            self._name()
            self._skip_separators()
        if self.at < len(self.text) and self._peek_name() != "function":
            raise self._error(f"{self._here()} stands outside any block")

    def _block(self) -> Iterator[Tree]:
        while self._skip_separators() and self._peek_name() not in _BLOCK_ENDS:
            yield self._statement()

    def _statement(self) -> Tree:
        position, word = self.at, self._peek_name()
        self._subject = ""
        if word in _NOT_FOLLOWED:
            raise self._error(f"'{word}' is not evaluated, and it may change a table")
        if word in ("if", "for"):
            with self._nested(in_matrix=False):
                return self._if(position) if word == "if" else self._for(position)
        if word in _HARMLESS_COMMANDS and (line := re.compile(r"[\w \t]*+(?=[;,\n%])").match(self.text, position)):
            self.at = line.end()
            return ("nothing", position)
        if word in ("clear", "clearvars") and (line := re.compile(r"\w+([\w \t]*+)").match(self.text, position)):
            self.at = line.end()
            statement: Tree = ("clear", position, line[1].split())
        elif targets := _TARGETS.match(self.text, position):
            self.at = targets.end()
            names = re.findall(r"[A-Za-z][\w.]*|~", re.sub(r"(?:\.\.\.|%).*", " ", targets[1]))
            statement = ("unpack", position, names, self._expression())
        else:
            target = self._expression()
            statement = ("call", position, target)
            if target[0] == "name" and self._accept("="):
                self._subject = target[1]
                statement = ("assign", position, target, self._expression())
        self._skip()
        if self.at == len(self.text) and not (statement[0] == "assign" and statement[3][0] in ("matrix", "cell")):
            if statement[:1] + statement[2:] != ("call", ("name", "return", [])):
                raise self._error("the last statement has no ';' or line end, so the file may be cut short")
        elif self.text[self.at : self.at + 1] not in ("", ";", ",", "\n"):
            raise self._error(f"cannot read {self._here()}")
        return statement

    def _if(self, position: int) -> Tree:
        branches = []
        while (word := self._name()) in ("if", "elseif", "else"):
            condition = ("number", 1.0) if word == "else" else self._expression()
            branches.append((condition, list(self._block())))
            if self._peek_name() in ("", "function"):
                break
        if word not in ("end", "endif"):
            raise SourceError(self.text, position, "this 'if' has no 'end', so the file may be cut short")
        return ("if", position, branches)

    def _for(self, position: int) -> Tree:
        self._name()
        variable = self._name()
        self._expect("=")
        values, body = self._expression(), list(self._block())
        if self._name() not in ("end", "endfor"):
            raise SourceError(self.text, position, "this 'for' has no 'end', so the file may be cut short")
        return ("for", position, variable, values, body)

    def _expression(self, lowest: int = 0) -> Tree:
        """Operators of one level make one flat chain, so that a long sum is not a deep tree."""
        tree = self._signed()
        while (symbol := self._peek_operator()) and (level := _PRECEDENCE.get(symbol, -1)) >= lowest:
            rest = []
            while (symbol := self._peek_operator()) and _PRECEDENCE.get(symbol) == level:
                self._expect(symbol)
                rest.append((symbol, self._expression(level + 1)))
            tree = ("range" if rest[0][0] == ":" else "chain", tree, rest)
        return tree

    def _peek_operator(self) -> str:
        after = self._after_space()
        found = _OPERATOR.match(self.text, after)
        if not found:
            return ""
        # Between brackets, `1 -2` is two numbers and `1 - 2` is one.
        sign = self._in_matrix and found[0] in "+-" and after > self.at
        return "" if sign and self._after_space(found.end()) == found.end() else found[0]

    def _signed(self, *, exponent: bool = False) -> Tree:
        self._skip()
        sign = self.text[self.at : self.at + 1]
        if sign and sign in "+-~!":
            self.at += 1
            with self._nested(self._in_matrix):
                return ("sign", sign, self._signed(exponent=exponent))
        tree, rest = self._transposed(), []
        while not exponent and (power := _POWER.match(self.text, self._after_space())):
            self.at = power.end()
            rest.append((power[0], self._signed(exponent=True)))
        return ("chain", tree, rest) if rest else tree

    def _transposed(self) -> Tree:
        tree, turns = self._primary(), 0
        while self.text.startswith(("'", ".'"), self.at):
            self.at = self.text.index("'", self.at) + 1
            turns += 1
        return ("transpose", tree) if turns % 2 else tree

    def _primary(self) -> Tree:
        if number := _NUMBER.match(self.text, self.at):
            self.at = number.end()
            return ("number", float(number[0].lower().replace("d", "e")))
        if string := _STRING.match(self.text, self.at):
            self.at = string.end()
            return ("string", string[0][1:-1].replace(string[0][0] * 2, string[0][0]))
        if _NAME.match(self.text, self.at):
            return self._reference()
        for opening, closing, kind in (("[", "]", "matrix"), ("{", "}", "cell")):
            if self._accept(opening):
                with self._nested(in_matrix=True):
                    return (kind, self._rows(closing))
        if self._accept("@"):
            return ("handle", self._name())
        if self._accept("("):
            with self._nested(in_matrix=False):
                tree = self._expression()
            self._expect(")")
            return tree
        raise self._error(f"cannot read {self._here()}")

    def _reference(self) -> Tree:
        """Parse a name such as `a.b.c`, with any subscripts and further fields."""
        name = self._name()
        suffixes: list[Any] = []
        while True:
            after = self.at if self._in_matrix else self._after_space()
            if field := _FIELD.match(self.text, self.at):
                self.at = field.end()
                if suffixes:
                    suffixes.append((".", field[1]))
                else:
                    name += field[0]
            elif (bracket := self.text[after : after + 1]) in ("(", "{"):
                self.at = after + 1
                with self._nested(in_matrix=False):
                    suffixes.append((bracket, self._arguments(")" if bracket == "(" else "}")))
            else:
                return ("name", name, suffixes)

    def _arguments(self, closing: str) -> list[Tree]:
        arguments: list[Tree] = []
        while not self._accept(closing):
            if arguments:
                self._expect(",")
            arguments.append(("all",) if self._accept(":") else self._expression())
        return arguments

    def _rows(self, closing: str) -> list[tuple[int, bool, list[Any]]]:
        """Parse each row as (position, plain, items). A plain row holds floats, and any other row expressions."""
        opened = self.at
        rows: list[tuple[int, bool, list[Any]]] = []
        while True:
            self._skip()
            if self.at == len(self.text):
                subject = self._subject or "this table"
                raise SourceError(self.text, opened, f"{subject} has no closing '{closing}': the file is cut short")
            if self.text[self.at] in ";\n":
                self.at += 1
            elif self._accept(closing):
                return rows
            else:
                position = self.at
                numbers = self._plain_row() if closing == "]" else None
                rows.append((position, bool(numbers), numbers or self._row(closing)))

    def _plain_row(self) -> list[float] | None:
        """Parse a row of nothing but numbers quickly. Give None for any other row."""
        found = _PLAIN_ROW.match(self.text, self.at)
        if not found or ("," in found[0] and _EMPTY_CELL.search(found[0])):
            return None
        try:
            numbers = list(map(float, found[0].replace(",", " ").split()))
        except ValueError:
            return None
        self.at = found.end()
        return numbers

    def _row(self, closing: str) -> list[Tree]:
        items = []
        while self.text[self.at : self.at + 1] not in ("", ";", "\n", closing):
            items.append(self._expression())
            ended = self.at
            self._accept(",")
            self._skip()
            if self.at == ended and self.text[ended : ended + 1] not in ("", ";", "\n", closing):
                raise self._error(f"cannot read {self._here()}")
        return items

    @contextmanager
    def _nested(self, in_matrix: bool) -> Iterator[None]:
        if self._depth == MAX_NESTING:
            raise self._error(f"brackets or blocks are nested more than {MAX_NESTING} deep")
        outer, self._in_matrix = self._in_matrix, in_matrix
        self._depth += 1
        yield
        self._depth -= 1
        self._in_matrix = outer

    def _after_space(self, position: int | None = None) -> int:
        space = _SPACE.match(self.text, self.at if position is None else position)
        assert space
        return space.end()

    def _skip(self) -> None:
        self.at = self._after_space()

    def _skip_separators(self) -> bool:
        """Skip the separators between statements, and say whether any text is left."""
        while self._accept(";") or self._accept(",") or self._accept("\n"):
            pass
        self._skip()
        return self.at < len(self.text)

    def _accept(self, symbol: str) -> bool:
        after = self._after_space()
        if found := self.text.startswith(symbol, after):
            self.at = after + len(symbol)
        return found

    def _expect(self, symbol: str) -> None:
        if not self._accept(symbol):
            self._skip()
            raise self._error(f"expected '{symbol}' but found {self._here()}")

    def _peek_name(self) -> str:
        found = _NAME.match(self.text, self._after_space())
        return found[0] if found else ""

    def _name(self) -> str:
        name = self._peek_name()
        self.at = self._after_space() + len(name)
        return name

    def _here(self) -> str:
        rest = self.text[self.at : self.at + 30].partition("\n")[0]
        if self.at >= len(self.text):
            return "the end of the file, which may be cut short"
        return repr(rest) if rest else "the end of the line"

    def _error(self, problem: str) -> SourceError:
        return SourceError(self.text, self.at, f"in {self._subject}, {problem}" if self._subject else problem)
