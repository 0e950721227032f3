"""Results in words, one module for each analysis. The command, the pages, the report and notebooks share them."""
