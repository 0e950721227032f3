"""The tables of each result. A table is defined once, and every form of it comes from that definition."""
