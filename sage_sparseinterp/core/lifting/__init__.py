"""From one prime to the rationals or a number field."""
