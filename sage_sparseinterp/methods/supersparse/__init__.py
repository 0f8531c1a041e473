"""Few terms of astronomical degree: the probes grow with the logarithm of the degree."""
