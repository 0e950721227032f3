"""A table of links and, optionally, tables of nodes and of what stands at them: CSV, XLSX or GraphML."""
