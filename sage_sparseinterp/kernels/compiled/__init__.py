"""Cython loops on arrays of residues. They check nothing: call them through ``WordField``."""
