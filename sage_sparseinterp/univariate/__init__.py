"""Interpolation in one variable."""
