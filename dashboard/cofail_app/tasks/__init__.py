"""What the jobs compute. Nothing here imports Dash."""
