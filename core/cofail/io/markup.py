"""Check that JSON or XML from an unknown source is complete, not nested too deeply, and free of entities."""

import json
import re
from typing import Any
from xml.parsers import expat

import numpy as np

from cofail.errors import GridError
from cofail.io.source import SizeLimits

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def parse_json(text: str, place: str, limits: SizeLimits) -> Any:
    marks = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), dtype=np.uint8) | 0x20
    brackets = marks[(marks == ord("{")) | (marks == ord("}"))]  # the bit set above turns [ and ] into these
    limits.count(len(brackets) // 20, place)
    if np.cumsum(np.where(brackets == ord("{"), 1, -1)).max(initial=0) > limits.nesting:
        raise GridError(f"{place} is nested deeper than the limit of {limits.nesting}.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise GridError(f"{place}, line {error.lineno}: the JSON is damaged or cut short ({cause}).") from None
    except ValueError:
        raise GridError(f"{place} holds a number with thousands of digits.") from None


def check_xml(data: bytes, place: str, limits: SizeLimits) -> None:
    """Call this before any other parser sees the data."""
    depth = total = 0

    def enter(*_: object) -> None:
        nonlocal depth, total
        depth, total = depth + 1, total + 1
        if depth > limits.nesting:
            raise GridError(f"{place} is nested deeper than the limit of {limits.nesting}.")
        if not total % 4096:
            limits.count(total // 50, place)

    def leave(_: object) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise GridError(f"{place} has a DOCTYPE, which could make a parser fetch other files. Remove that line.")

    parser = expat.ParserCreate(namespace_separator="}")
    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = enter, leave, refuse
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise GridError(f"{place}, line {error.lineno}: the XML is damaged or cut short ({cause}).") from None
    except (LookupError, ValueError):
        raise GridError(f"{place} declares an encoding that cannot be read. Save it as UTF-8.") from None
