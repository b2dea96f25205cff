"""The three methods, and the distributions that calibrate them."""
