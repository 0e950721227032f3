"""The exact DC screen of all single and double outages, or of a list."""
