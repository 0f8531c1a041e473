"""The names that a Sage session starts with, for the doctests."""

try:
    from sage.all import *  # noqa: F403
except ImportError:
    from sage.all__sagemath_singular import *  # noqa: F403
    from sage.all__sagemath_symbolics import *  # noqa: F403
