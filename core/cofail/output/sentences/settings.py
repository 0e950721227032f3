"""A study's settings in words."""

from cofail.model.words import Words, listing
from cofail.output.sentences import actions
from cofail.security.settings import Settings

_SLACKS = {
    "reference": "the reference bus takes up the imbalance, with no limits",
    "loads": "all loads take up the imbalance",
    "generators": "all generators take up the imbalance",
}


def describe(chosen: Settings, most: int = 5, words: Words | None = None) -> list[str]:
    """Write a phrase for each setting that is not at its default. A list shows at most `most` names."""
    words, ends = words or Words(), {"from": chosen.min_kv, "up to": chosen.max_kv}
    voltage = " ".join(f"{word} {kv:g}" for word, kv in ends.items() if kv is not None)
    phrases = {
        "ratings": f"ratings from {chosen.ratings}",
        "subsystems": f"subsystems from {chosen.subsystems}",
        "rating_set": f"rating set {str(chosen.rating_set).upper()}",
        "margin": f"unrated {words.links} rated {_percent(chosen.margin or 0)} above their highest N-1 flow",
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
        "slack": _SLACKS.get(chosen.slack, ""),
        "single_circuits": "fail one circuit at a time",
        "whole_lines": "all circuits of a line fail together",
        "max_drop": f"voltages may drop by {chosen.max_drop} p.u.",
        "adjust": "automatic taps and shunts move in AC",
        "voltage": _voltage_limits(chosen.voltage),
        "emergency_voltage": f"{_voltage_limits(chosen.emergency_voltage)} after an outage",
    }
    in_force = dict.fromkeys(phrases[key] for key in chosen.without_edits().changed())
    return [*in_force, *actions.phrases([*chosen.edits(), *chosen.operations()], words, most)]


def _percent(share: float) -> str:
    return f"{100 * share:,.6g}%"


def _voltage_limits(text: str | None) -> str:
    return f"voltage limits of {listing((text or '').split(','))} p.u."
