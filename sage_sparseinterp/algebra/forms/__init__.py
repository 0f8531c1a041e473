"""Results that are not multiplied out: products, and sums of partial fractions."""
