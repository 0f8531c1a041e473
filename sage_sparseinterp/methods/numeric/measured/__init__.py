"""Fractions through inexact samples at the user's own points."""
