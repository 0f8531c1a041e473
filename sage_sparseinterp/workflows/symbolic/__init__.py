"""Symbolic expressions as rational functions of a few variables, and back."""
