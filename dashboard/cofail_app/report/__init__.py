"""What a study hands over: one HTML file that needs nothing else, and a CSV."""
