"""Newton's method for sixteen cases at once, in C with vector instructions. `newton.c` has its steps."""
