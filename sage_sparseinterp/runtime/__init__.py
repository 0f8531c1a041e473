"""All that acts on the whole process. ``doc/process.rst`` lists the effects for users."""
