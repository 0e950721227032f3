"""The exact DC screen. Each family of contingencies has a search of its own, and one collector judges all they find."""
