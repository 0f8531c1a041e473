"""Dense fits that are pruned: for domains, for many terms, and for more bits than doubles have."""
