"""ξ against Λ over all pairs, and from any cell to the links behind it."""

from cofail_app.components.page import Page
from cofail_app.pages.pairs.callbacks import register
from cofail_app.pages.pairs.layout import layout

PAGE = Page("/pairs", "Pairs", 1, layout, register)
