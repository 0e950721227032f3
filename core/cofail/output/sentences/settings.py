"""A study's settings in words."""

from typing import Any

from cofail.model.words import Words, listing
from cofail.security.settings import SETTINGS, Setting, Settings, new_link


def describe(chosen: Settings, most: int = 5, words: Words | None = None) -> list[str]:
    """Write a phrase for each setting that is not at its default. A list shows at most `most` names."""
    links = (words or Words()).links
    ends = {"from": chosen.min_kv, "up to": chosen.max_kv}
    voltage = " ".join(f"{word} {kv:g}" for word, kv in ends.items() if kv is not None)
    phrases = {
        "rating_set": f"rating set {str(chosen.rating_set).upper()}",
        "margin": f"unrated {links} rated {_percent(chosen.margin or 0)} above their highest N-1 flow",
        "rating_factor": f"all ratings scaled to {_percent(chosen.rating_factor)}",
        "emergency_set": f"rating set {str(chosen.emergency_set).upper()} after an outage",
        "emergency_factor": f"ratings scaled to {_percent(chosen.emergency_factor)} after an outage",
        "areas": f"monitoring area {listing(chosen.areas, most)}",
        **dict.fromkeys(("min_kv", "max_kv"), f"monitoring {voltage} kV"),
        "monitor": f"monitoring {listing(chosen.monitor, most)}",
        "out": f"{listing(chosen.out, most)} out for maintenance",
        "min_loading": f"reporting loadings above {_percent(chosen.min_loading)}",
        "min_increase": f"reporting rises of at least {_percent(chosen.min_increase)} of the rating",
        "worsened_by": f"an overload is worsened by a rise of {_percent(chosen.worsened_by)} of the rating",
        "slack": "all loads take up the imbalance",
        "double": f"a second circuit beside {listing(chosen.double, most)}",
        "close": f"{listing(chosen.close, most)} switched on",
        "add": listing([added(text, words or Words()) for text in chosen.add], most),
        "load_factor": f"all {(words or Words()).demand} scaled to {_percent(chosen.load_factor)}",
    }
    found = (phrases.get(key) or _labelled(SETTINGS[key], value, most) for key, value in chosen.changed().items())
    return list(dict.fromkeys(found))


def added(text: str, words: Words) -> str:
    """Describe a link that the setting `add` makes."""
    ends, reactance, rating = new_link(text)
    size = f"reactance {reactance:g} p.u." if words.is_power else f"1/strength {reactance:g}"
    rated = f"rating {words.amount(rating)}" if rating else "unrated"
    return f"a new {words.link} from {ends.replace(',', ' to ', 1)} ({size}, {rated})"


def _percent(share: float) -> str:
    return f"{100 * share:,.6g}%"


def _labelled(setting: Setting, value: Any, most: int) -> str:
    """Describe any other setting by its label, so that no setting is ever in force unseen."""
    label = setting.label[0].lower() + setting.label[1:]
    if setting.kind == "flag":
        return label
    if setting.kind == "number":
        return f"{label}: {_percent(value)}" if setting.is_share else f"{label}: {value:g}"
    return f"{label}: {value if setting.kind == 'text' else listing(value, most)}"
