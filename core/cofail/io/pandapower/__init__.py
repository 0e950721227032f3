"""pandapower networks, under the model of `rundcpp`. A file is read as data: no module that it names is imported."""
