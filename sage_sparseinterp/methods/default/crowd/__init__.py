"""Many small outputs, treated together in arrays."""
