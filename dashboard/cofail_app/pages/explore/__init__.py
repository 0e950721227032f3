"""Click links to fail them, and see the naive flows beside the exact ones."""

from cofail_app.components.page import Page
from cofail_app.pages.explore.callbacks import register
from cofail_app.pages.explore.layout import layout

PAGE = Page("/", "Explore", 0, layout, register)
