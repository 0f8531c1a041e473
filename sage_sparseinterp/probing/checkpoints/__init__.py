"""The file that lets a run resume."""
