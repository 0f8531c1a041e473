"""Fractions through data that the user already has."""
