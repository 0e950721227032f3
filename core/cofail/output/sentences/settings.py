"""A study's settings in words."""

from cofail.analysis.settings import Settings
from cofail.model.words import listing


def describe(chosen: Settings, most: int = 5) -> list[str]:
    """A phrase for each setting that is not at its default."""
    ends = {"from": chosen.min_kv, "up to": chosen.max_kv}
    voltage = " ".join(f"{word} {kv:g}" for word, kv in ends.items() if kv is not None)
    margin = f"unrated links rated {100 * (chosen.margin or 0):g}% above their worst single-outage flow"
    phrases = {
        f"rating set {str(chosen.rating_set).upper()}": chosen.rating_set,
        margin: chosen.margin is not None,
        f"ratings × {chosen.rating_factor:g}": chosen.rating_factor != 1,
        f"monitoring area {listing(chosen.areas, most)}": chosen.areas,
        f"monitoring {voltage} kV": voltage,
        f"monitoring {listing(chosen.monitor, most)}": chosen.monitor,
        f"{listing(chosen.out, most)} out for maintenance": chosen.out,
        f"new overloads from {100 * chosen.min_loading:g}%": chosen.min_loading > 1,
        f"new overloads that add {100 * chosen.min_increase:g}% or more": chosen.min_increase,
    }
    return [phrase for phrase, holds in phrases.items() if holds]
