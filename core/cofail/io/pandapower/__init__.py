"""pandapower networks, under the models of `rundcpp` and `runpp`.

A file is read as data: no module that it names is imported.
"""
