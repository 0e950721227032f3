"""What can be done about an outage: switching and redispatch."""
