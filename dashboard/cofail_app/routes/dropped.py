"""Sort the files that a visitor has dropped together by what each one is."""

import re
from dataclasses import dataclass, field

from cofail.frontend.grids import CofailError, is_time
from cofail_app.state import grids, lists, plans
from cofail_app.state.query import Query
from cofail_app.state.stored import Files

_MODEL = re.compile(r"(?i)\.(rawx?|m|mat|[xj]iidm|ucte?|nc)$|(?<!^meta)(?<!^crs)\.json$")
_TABLE = re.compile(r"(?i)\.(csv|tsv|txt|xlsx)$")


@dataclass
class Dropped:
    lists: Files = field(default_factory=list)
    """With their `.sub` files."""
    monitored: Files = field(default_factory=list)
    ratings: Files = field(default_factory=list)
    models: Files = field(default_factory=list)
    """What is known to make up a grid."""
    others: Files = field(default_factory=list)
    """Tables, which may be a grid, lists or a profile."""

    @classmethod
    def of(cls, files: Files) -> "Dropped":
        """A table is one of ratings if its name says so, and it comes alone or with one model."""
        found = cls()
        for name, data in files:
            if lists.is_list_file(name, data):
                found.lists.append((name, data))
            elif name.lower().endswith(".mon"):
                found.monitored.append((name, data))
            else:
                (found.others if _TABLE.search(name) else found.models).append((name, data))
        if found.models and not (len(found.models) == 1 and _MODEL.search(found.models[0][0])):
            found.models, found.others = [*found.others, *found.models], []
        elif found.models or len(found.others) == 1:
            found.ratings = [file for file in found.others if re.search("(?i)(?<![a-z])rating", file[0])]
            found.others = [file for file in found.others if file not in found.ratings]
        return found

    def refuse_probabilities(self) -> None:
        header = self.others[0][1][:300].replace(b"\0", b"").split(b"\n")[0] if len(self.others) == 1 else b""
        if re.search(rb"(?i)element", header) and re.search(rb"(?i)probability|rate.*duration", header):
            raise CofailError(
                f"{self.others[0][0]} is a table of probabilities, which only the command takes: "
                "cofail risk GRID --probabilities FILE. On Explore, the Cascade tab gives the risk of a storm."
            )

    def is_plan(self, *, expected: bool) -> bool:
        """One table alone is an outage plan if it reads as one, and its periods are times or it is `expected`."""
        if len(self.others) != 1 or self.lists or self.monitored or self.models:
            return False
        if not (expected or re.search(rb"(?i)start|begin", self.others[0][1][:2000].replace(b"\0", b""))):
            return False
        try:
            start = plans.read(*self.others[0]).requests()[0].times.get("start", "")
            return is_time(start) or (expected and start.isdecimal())
        except CofailError:
            return False

    def is_profile(self, *, expected: bool) -> bool:
        """One table alone is a profile if it names no branches, and either has times of day or is `expected`."""
        if len(self.others) != 1 or self.lists or self.monitored or self.models:
            return False
        if (head := self.others[0][1][:2000].replace(b"\0", b"")).startswith(b"PK"):
            return expected
        if re.search(rb"(?i)link|element|contingenc|bus0|from.?(bus|node|[,;])|source[,;]", head[:300]):
            return False
        return expected or len(re.findall(rb"[ T,;]\d\d?:[0-5]\d\b", head)) > 1

    def take_lists(self, query: Query, *, expected: bool) -> bool:
        """Count the other tables as lists, if they all are lists for the query's grid."""
        try:
            if not all(lists.fits(*file, grids.source_of(query), expected=expected) for file in self.others):
                return False
        except CofailError:  # the page's grid has expired, and this may be its file again
            return False
        self.lists, self.others = [*self.lists, *self.others], []
        return True
