"""HTML that stands alone: the report of a screen, pages of figures, and the summaries in a notebook."""
