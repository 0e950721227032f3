"""PyPSA networks, under the models of `lpf` and `pf`.

Files are read as data. PyPSA itself is not imported: that takes seconds and 250 MB, and its loader asks a server
for updates. The extra supplies its standard types and netCDF.
"""
