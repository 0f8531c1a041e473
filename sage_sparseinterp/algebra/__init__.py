"""Mathematics that knows no box."""
