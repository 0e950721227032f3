"""PyPSA networks, under the model of `lpf`.

Files are read as data, one snapshot at a time. PyPSA itself is not imported: that takes seconds and
250 MB, and its loader asks a server for updates. The extra supplies its standard types and netCDF.
"""
