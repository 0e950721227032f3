"""All that the command and the dashboard may use of the library, in four lists. None of it is public."""
