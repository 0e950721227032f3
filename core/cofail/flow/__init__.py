"""Flows: one factorisation for each grid, and every outage derived from it."""
