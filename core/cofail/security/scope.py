"""What a screen covers."""

from dataclasses import dataclass, field

from cofail.security.rules import Thresholds


@dataclass(frozen=True)
class Scope:
    """What a screen covers, and how much of it is listed."""

    order: int = 2
    new_only: bool = False
    with_generators: bool = False
    top: int = 1000
    thresholds: Thresholds = field(default_factory=Thresholds)
