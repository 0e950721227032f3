"""The questions that cofail answers about one grid at one operating point."""
