"""The grid as data and as a graph. Nothing here solves a flow."""
