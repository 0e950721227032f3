"""Short lessons and challenges, on Explore's map and panels."""

from cofail_app.components.page import Page
from cofail_app.pages.learn.page import layout, register

PAGE = Page("/learn", "Learn", 4, layout, register, uses_grid=False)
