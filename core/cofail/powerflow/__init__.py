"""The flows of a grid, intact or after outages, in the DC and the AC model."""
