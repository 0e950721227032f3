"""What `to_frame()`, `plot()` and a notebook's summary give for each kind of result."""
