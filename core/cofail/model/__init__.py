"""The grid as data: its tables, operating points, names and contingencies."""
