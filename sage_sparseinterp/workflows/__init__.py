"""Whole jobs in one call, for users who have no box in mind."""
