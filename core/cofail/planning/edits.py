"""Take one edit back. Added links are numbered in turn, so that can change the names of the others."""

from dataclasses import replace

from cofail.model.action import Action, Double
from cofail.model.grid import Grid
from cofail.model.names import find_circuits
from cofail.powerflow import actions
from cofail.security.settings import Settings

Renaming = dict[str, str | None]
"""The new id of each link that the edits have added, or None if that link is gone."""


def without_edit(grid: Grid, chosen: Settings, key: str, position: int) -> tuple[Settings, Renaming]:
    """Drop an item of `close`, `add` or `double`, and the second circuits of a link that is then gone.

    `grid` has none of the edits yet.
    """
    kept: dict[str, list[str]] = {"close": [], "add": [], "double": []}
    with_all, with_kept, renaming = grid, grid, Renaming()
    for kind, items in kept.items():
        for k, item in enumerate(getattr(chosen, kind)):
            (edit,) = Settings.of({kind: [item]}).edits(grid.node_ids)
            now: str | None = None if (kind, k) == (key, position) else item
            if now and isinstance(edit, Double):
                now = renaming.get(with_all.link_ids[find_circuits(with_all, item)[0]], item)
            with_all, old = _applied(with_all, edit)
            renaming |= dict.fromkeys(old)
            if now:
                with_kept, new = _applied(with_kept, Double(now) if isinstance(edit, Double) else edit)
                renaming |= zip(old, new, strict=True)
                items.append(now)
    return replace(chosen, close=tuple(kept["close"]), add=tuple(kept["add"]), double=tuple(kept["double"])), renaming


def _applied(grid: Grid, edit: Action) -> tuple[Grid, list[str]]:
    after, known = actions.apply(grid, [edit]), set(grid.link_ids)
    return after, [name for name in after.link_ids if name not in known]
