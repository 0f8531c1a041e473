"""Gröbner bases, elimination and resultants with parameters."""
