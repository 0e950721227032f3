"""What a network calls its quantities."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Words:
    """The defaults suit any network. `unit` is that of flows, injections and ratings."""

    unit: str = ""
    flow: str = "flow"
    potential: str = "potential"
    supply: str = "supply"
    demand: str = "demand"

    def amount(self, value: float, *, signed: bool = False) -> str:
        """A flow or injection with its unit."""
        return f"{number(value, signed=signed)} {self.unit}".rstrip()


POWER = Words(unit="MW", flow="power", potential="voltage angle", supply="generation", demand="load")


def number(value: float, *, signed: bool = False) -> str:
    """About three significant digits, with a true minus sign."""
    size = abs(value)
    text = f"{size:,.0f}" if size >= 99.95 else f"{size:.3g}"
    return ("−" if value < 0 else "+" if signed and value > 0 else "") + text


def percent(share: float) -> str:
    """Whole percent, with more digits where rounding would hide that a limit is passed."""
    for digits in range(5):
        text = f"{100 * share:.{digits}f}"
        if float(text) != 100 or share <= 1 + 1e-6:
            break
    return f"{text}%"


def duration(seconds: float) -> str:
    """Write a rough time, such as `40 seconds` or `3 hours`."""
    for size, unit in ((86_400, "day"), (3_600, "hour"), (60, "minute")):
        if seconds >= 1.5 * size:
            return count(round(seconds / size), unit)
    return count(max(round(seconds), 1), "second")


def count(n: int, noun: str) -> str:
    """`1 link`, `2 links`."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listing(items: list[str] | tuple[str, ...], most: int = 5) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    shown = list(items) if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)
