"""Start Sage. Its modules import one another in a cycle that only these entry points resolve."""

try:
    import sage.all
except ImportError:
    import sage.all__sagemath_singular  # noqa: F401
