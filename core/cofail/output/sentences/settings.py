"""A study's settings in words."""

from typing import Any

from cofail.analysis.settings import SETTINGS, Setting, Settings
from cofail.model.words import listing


def describe(chosen: Settings, most: int = 5) -> list[str]:
    """Write a phrase for each setting that is not at its default. A list shows at most `most` names."""
    ends = {"from": chosen.min_kv, "up to": chosen.max_kv}
    voltage = " ".join(f"{word} {kv:g}" for word, kv in ends.items() if kv is not None)
    phrases = {
        "rating_set": f"rating set {str(chosen.rating_set).upper()}",
        "margin": f"unrated links rated {100 * (chosen.margin or 0):g}% above their worst single-outage flow",
        "rating_factor": f"ratings × {chosen.rating_factor:g}",
        "areas": f"monitoring area {listing(chosen.areas, most)}",
        **dict.fromkeys(("min_kv", "max_kv"), f"monitoring {voltage} kV"),
        "monitor": f"monitoring {listing(chosen.monitor, most)}",
        "out": f"{listing(chosen.out, most)} out for maintenance",
        "min_loading": f"new overloads from {100 * chosen.min_loading:g}%",
        "min_increase": f"new overloads that add {100 * chosen.min_increase:g}% or more",
    }
    found = (phrases.get(key) or _labelled(SETTINGS[key], value, most) for key, value in chosen.changed().items())
    return list(dict.fromkeys(found))


def _labelled(setting: Setting, value: Any, most: int) -> str:
    """Describe any other setting by its label, so that no setting is ever in force unseen."""
    label = setting.label[0].lower() + setting.label[1:]
    if setting.kind == "flag":
        return label
    if setting.kind == "number":
        return f"{label}: {100 * value:g}%" if setting.is_share else f"{label}: {value:g}"
    return f"{label}: {value if setting.kind == 'text' else listing(value, most)}"
