"""The coefficients of given terms, their standard errors, and the model of noise behind both."""
