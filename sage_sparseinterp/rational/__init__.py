"""The published algorithms for fractions."""
