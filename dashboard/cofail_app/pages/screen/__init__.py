"""Every single and double outage, or a list: what is overloaded, and which links are to blame."""

from cofail_app.components.page import Page
from cofail_app.pages.screen.callbacks import register
from cofail_app.pages.screen.layout import layout

PAGE = Page("/screen", "Screen", 2, layout, register)
