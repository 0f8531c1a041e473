"""Few terms among many candidates, found one variable at a time."""
