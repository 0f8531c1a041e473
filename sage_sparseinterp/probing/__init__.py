"""Calling a box: counting, workers, checkpoints and progress."""
