"""The Build page: draw a grid, and see the flows follow. Many tools pass over a folder named `build`."""

from cofail_app.components.page import Page
from cofail_app.pages.drawing.callbacks import register
from cofail_app.pages.drawing.layout import layout
from cofail_app.pages.drawing.sketch import BLANK

PAGE = Page("/build", "Build", 5, layout, register, blank=BLANK)
