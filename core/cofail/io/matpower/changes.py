"""MATPOWER's change tables, which list contingencies (`contab_*.m`) or load scenarios (`scenarios_*.m`)."""

import re

import numpy as np

from cofail.arrays import Floats
from cofail.errors import CofailError
from cofail.io.matpower.columns import INDEX_FUNCTIONS
from cofail.io.matpower.program import returned
from cofail.io.matpower.syntax import SourceError

_CONSTANTS = {name: str(n) for columns in INDEX_FUNCTIONS.values() for name, n in columns.items()}
_CONSTANT = re.compile(r"(?<=[\s,\[;])[A-Z][A-Z_]++(?=[\s,;\]])")
_OUTPUT = re.compile(r"^[ \t]*+(?:function[ \t]++)?(?:chgtab|contab)[ \t]*+=", re.MULTILINE)
_ROW = re.compile(r"^[ \t]*+\d++[ \t,]++[\d.e-]++[ \t,]++CT_T", re.MULTILINE)


def is_change_table(text: str) -> bool:
    head = text[: 2**16]
    return bool(_OUTPUT.search(head) or _ROW.search(head)) and not re.search(r"\.bus\s*+=", head)


def change_table(text: str, name: str) -> Floats:
    """Give the rows of the change table that a `.m` file defines.

    The seven columns are label, probability, table, row, column, type of change and new value. `columns.CHANGES`
    has the codes. `name` names the file in messages.
    """
    try:
        table = returned(_with_numbers(text), ("chgtab", "contab"))
    except SourceError as error:
        raise CofailError(f"{name}, {error}.") from None
    if not (isinstance(table, np.ndarray) and table.size and table.shape[1] == 7):
        raise CofailError(
            f"{name} defines no change table. Such a table has seven columns: label, probability, table, row, column, "
            "type of change and new value."
        )
    if len(bad := np.flatnonzero(~np.isfinite(table[:, [0, 2, 3, 4, 5]]).all(axis=1) | np.isnan(table[:, 6]))):
        raise CofailError(f"{name}: row {bad[0] + 1} of the change table holds a value that is not a number.")
    return table.astype(float)


def _with_numbers(text: str) -> str:
    """Write MATPOWER's constants as numbers in rows of a table, since a row of plain numbers is read much faster."""
    start = re.search(r"^[ \t]*+\w++[ \t]*+=[ \t]*+\[", text, re.MULTILINE)
    if not start or re.search(r"\b[A-Z][A-Z_]++[ \t]*+=", text[: start.start()]):  # the file may redefine a constant
        return text
    stop = text.find("]", start.end()) + 1 or len(text)
    rows = _CONSTANT.sub(lambda found: _CONSTANTS.get(found[0], found[0]), text[start.end() - 1 : stop])
    return text[: start.end() - 1] + rows + text[stop:]
