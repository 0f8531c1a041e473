"""Boxes and samples whose values are only approximate."""
