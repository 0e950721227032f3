"""Profiles: tables that give the load, and perhaps some outputs, for each of many snapshots."""
