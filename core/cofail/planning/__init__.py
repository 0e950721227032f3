"""What can be done: relief, time series and reinforcement."""
