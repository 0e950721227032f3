"""One module for each subcommand, named as it is, with the click command in `command`."""
