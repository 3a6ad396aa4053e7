"""Build the manual with: sphinx-build -W docs docs/_build"""

from pathlib import Path

import sphinx_autosummary_accessors

import xinfo

project = "xinfo"
release = xinfo.__version__
copyright = "2026, the xinfo developers"

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_autosummary_accessors",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates", sphinx_autosummary_accessors.templates_path]
exclude_patterns = ["_build", "_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "remove_config_comments": True,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "xinfo"
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 4}
# Only the tutorials and the API reference have pages beneath them to list.
html_sidebars = {page.stem: [] for page in Path(__file__).parent.glob("*.md")}
