"""The grids that come with cofail, and those it generates."""
