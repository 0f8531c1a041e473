"""Settings for Sphinx."""

project = "sage_sparseinterp"
extensions = ["sphinx.ext.autodoc"]
default_role = "math"
highlight_language = "text"
exclude_patterns = ["_build"]
autodoc_typehints = "none"
html_theme = "nature"
html_title = project
html_show_copyright = False
