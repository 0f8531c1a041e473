"""Arithmetic on arrays over a field: one interface, a compiled back end and a generic one."""
