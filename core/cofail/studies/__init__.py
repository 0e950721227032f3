"""Work that repeats an analysis many times."""
