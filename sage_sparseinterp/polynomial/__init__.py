"""The published algorithms for polynomials, written once for all fields."""
