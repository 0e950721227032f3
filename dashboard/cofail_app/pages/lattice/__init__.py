"""Failures on a square lattice as dipoles, and what removing links does to its symmetry."""

from cofail_app.components.page import Page
from cofail_app.pages.lattice.callbacks import register
from cofail_app.pages.lattice.layout import layout

PAGE = Page("/lattice", "Lattice", 3, layout, register, uses_grid=False)
