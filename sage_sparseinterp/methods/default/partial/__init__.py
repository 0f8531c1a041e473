"""Nested partial fractions: far fewer unknowns where a numerator cancels as poles meet."""
