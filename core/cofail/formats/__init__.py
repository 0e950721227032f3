"""One reader for each file format, each ending in a validated Grid. Nothing in a file is ever run."""
