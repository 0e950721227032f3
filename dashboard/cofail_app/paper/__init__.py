"""Figures as one page that opens offline."""
