"""The manual as a site. Its source is the whole checkout, so that links work in both."""

import os
from pathlib import Path

import betac

project, release = "betac", betac.__version__
root_doc = "docs/index"
include_patterns = ["docs/**.md", "notebooks/*.ipynb", "notebooks/README.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_heading_anchors = 3
myst_dmath_double_inline = True
# The notebooks are shown as they are stored. The tests run them.
nb_execution_mode = "off"
nb_render_markdown_format = "myst"

autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
default_role = "code"

html_theme, html_title = "furo", "betac"
html_show_copyright = False
if local := os.environ.get("BETAC_MATHJAX"):  # For reading without the internet.
    mathjax_path = local


def _front_page(app, error):
    page = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">\n'
    (Path(app.outdir) / "index.html").write_text(page)


def setup(app):
    app.connect("build-finished", _front_page)
