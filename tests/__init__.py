import sage_sparseinterp  # noqa: F401  (starts Sage before the tests import parts of it)
