"""From a fit to what the user gets: polynomials, enclosures, exact coefficients, a shift."""
