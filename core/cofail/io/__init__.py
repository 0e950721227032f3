"""Reading and writing files: one reader for each format, contingency lists, and studies."""
