"""Plotly figures, as plain data. The pages, the HTML files and `plot()` share them."""
