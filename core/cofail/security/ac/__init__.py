"""The AC study: solve every single outage, estimate every pair, and solve the pairs that are suspect."""
