"""A visitor's contingency list. Like an uploaded grid, it is kept under a token and for a stated time."""

from cofail.errors import CofailError
from cofail.io.lists import Entry, read_list
from cofail_app.hosting import storage
from cofail_app.hosting.settings import MB, settings
from cofail_app.state import stored
from cofail_app.state.query import Query
from cofail_app.state.uploads import is_token, new_token

_MOST_ENTRIES = 20_000


def add(data: bytes, name: str) -> str:
    """Read and keep a list, and give its token."""
    if len(data) > (most := settings().upload_mb / 4) * MB:
        raise CofailError(f"{name} is larger than this site's limit of {most:g} MB for a list.")
    entries = read_list(data, name)
    if len(entries) > _MOST_ENTRIES and not settings().local:
        raise CofailError(f"{name} has {len(entries):,} entries, and this site takes {_MOST_ENTRIES:,}.")
    token = new_token()
    storage.uploads().write(f"list:{token}", stored.write_list(name, entries))
    return token


def opened(query: Query) -> tuple[str, tuple[Entry, ...]] | None:
    """Give the file name and the entries of the list that the address names."""
    if not (token := query.get("list")):
        return None
    found = storage.uploads().read(f"list:{token}") if is_token(token) else None
    if found is None:
        query.problems.append("This contingency list has expired or was deleted. Open the file again.")
        return None
    return stored.read_list(found)


def delete(token: str) -> None:
    storage.uploads().delete(f"list:{token}")
