"""The operator's study: which outages overload what, and what relieves it."""
