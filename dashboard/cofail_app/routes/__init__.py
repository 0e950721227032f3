"""HTTP routes beside the pages: opening files, and downloads."""
