"""Files that are laid over a grid: a table of ratings, or PSS/E's list of what to monitor."""
