"""Sphinx's settings. `scripts/build_site.py` gathers the pages and runs it."""

import nhpp_lab

project = html_title = "nhpp_lab"
author, copyright = "the nhpp_lab developers", "the nhpp_lab developers; MIT licence"
release = nhpp_lab.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
exclude_patterns = [".*"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
nb_execution_mode = "off"  # the lessons hold their outputs, which the tests check

autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_theme = "sphinx_book_theme"
