"""Linear algebra with parameters."""
