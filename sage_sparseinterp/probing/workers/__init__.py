"""Probes in other processes."""
