"""How likely an overload or a blackout is, when elements fail at random."""
