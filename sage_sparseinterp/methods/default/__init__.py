"""The default engine. ``doc/architecture.rst`` explains curves, components and bridges."""
