"""Islands, bridges and cuts, and where to draw the nodes."""
