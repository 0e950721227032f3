"""Planned outages: which requests clash, and when each can be done."""
