"""One contingency: the naive sum beside the exact flows, its effects, and its cascade."""
