"""A built grid as text in the address, `built:VERSION.DATA`, so that it outlives any server.

Version 1 is JSON, deflated and in URL-safe base64: `[words, nodes, links]`, where the last two are lists
of columns. Trailing columns may be absent, and then hold their defaults. zlib's checksum shows damage.
"""

import base64
import json
import math
import zlib
from dataclasses import astuple

from cofail.frontend.grids import Draft, DraftLink, DraftNode, Grid, GridError, grid_of_draft
from cofail.frontend.words import Words

PREFIX = "built:"
MAX_CHARACTERS = 7000
"""What fits the 8 kB that proxies allow an address, with room for failed links."""
_MAX_UNPACKED = 60_000


def name_of(draft: Draft) -> str:
    index = {node.id: k for k, node in enumerate(draft.nodes)}
    links = [
        (
            index[k.start],
            index[k.end],
            None if math.isinf(k.strength) else k.strength,
            k.rating,
            k.shift,
            k.is_transformer,
        )
        for k in draft.links
    ]
    tables = [list(zip(*rows, strict=True)) for rows in (map(astuple, draft.nodes), links)]
    for columns in tables:
        while len(columns) > 5 and not any(columns[-1]):
            columns.pop()
    text = json.dumps([astuple(draft.words), *tables], separators=(",", ":"))
    data = base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")
    if len(data) > MAX_CHARACTERS:
        raise GridError("This grid has grown too large for a link. Save it as a study, or use rounder numbers.")
    return f"{PREFIX}1.{data}"


def draft(text: str) -> Draft:
    """Read a draft from the text that follows `built:`."""
    version, _, data = text.partition(".")
    too_large = GridError("The grid in this link is larger than a link may carry.")
    if len(data) > MAX_CHARACTERS:
        raise too_large
    if version != "1" and version.isdecimal():
        raise GridError("The grid in this link was built with a newer cofail than this one.")
    try:
        inflater = zlib.decompressobj()
        unpacked = inflater.decompress(base64.urlsafe_b64decode(data + "==="), _MAX_UNPACKED)
        if inflater.unconsumed_tail or len(unpacked) == _MAX_UNPACKED:
            raise too_large
        words, node_columns, link_columns = json.loads(unpacked)
        if version != "1" or not inflater.eof or not all(isinstance(w, str) and len(w) <= 40 for w in words):
            raise ValueError
        nodes = tuple(DraftNode(*row) for row in zip(*node_columns, strict=True))
        links = tuple(
            DraftLink(nodes[a].id, nodes[b].id, math.inf if strength is None else strength, *rest)
            for a, b, strength, *rest in zip(*link_columns, strict=True)
        )
        return Draft(nodes, links, Words(*words))
    except (ValueError, TypeError, IndexError, RecursionError, zlib.error):
        raise GridError("The grid in this link is damaged. Was the link cut short when it was copied?") from None


def grid(text: str) -> Grid:
    return grid_of_draft(draft(text))
