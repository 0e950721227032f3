"""What a map of the grid shows, whether the canvas, Plotly or SVG draws it."""
