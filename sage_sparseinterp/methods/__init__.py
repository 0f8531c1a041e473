"""The algorithms, side by side. None imports another."""
