"""What all methods share: curves, terms, the loop over primes and the check."""
