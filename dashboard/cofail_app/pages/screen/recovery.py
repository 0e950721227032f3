"""Ways out of an address that Screen refuses. Each gives up as little as it can."""

from collections.abc import Callable, Collection
from urllib.parse import urlencode

from dash.development.base_component import Component

from cofail.frontend.studies import OPERATIONS, SETTINGS
from cofail_app.components.controls import go
from cofail_app.state import study_settings
from cofail_app.state.query import MAX_LENGTH, Query
from cofail_app.state.scenario import SCREEN_KEYS

_EDITS = ("double", "close", "add", "load_factor", *OPERATIONS)
_LABELS = {key: setting.label for key, setting in SETTINGS.items()} | {
    "order": "Outages",
    "new_only": "New overloads only",
    "with_generators": "With generators",
    "ac": "AC",
    "snapshot": "Snapshot",
    "snapshots": "Snapshots",
}


def offers(address: object, is_accepted: Callable[[str], bool]) -> list[Component]:
    """Offer to reset each choice that is enough by itself. Failing that, reset all, and keep the edits if possible."""
    query = Query(address if isinstance(address, str) and len(address) <= MAX_LENGTH else "")

    def is_accepted_without(keys: Collection[str]) -> bool:
        return is_accepted(urlencode([pair for pair in query.pairs if pair[0] not in keys]))

    if not is_accepted_without(()) and (
        cures := [key for key in _LABELS if query.get(key) and is_accepted_without([key])]
    ):
        return [go(f"Reset “{_LABELS[key]}”", {key: None}) for key in cures]
    settings = [key for key in (*study_settings.KEYS, *SCREEN_KEYS, "snapshot", "snapshots") if key not in _EDITS]
    if is_accepted_without(settings) or not any(map(query.get, _EDITS)):
        return [go("Reset the settings", dict.fromkeys(settings))]
    return [go("Reset the settings and the edits", dict.fromkeys([*settings, *_EDITS]))]
