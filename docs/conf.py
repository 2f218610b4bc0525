"""The manual's settings, for Sphinx."""

from importlib import metadata
from typing import Any

project, author = "pyblsm", "The pyblsm developers"
release = metadata.version("pyblsm")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"pyblsm {release}", False
myst_heading_anchors = 3
autodoc_typehints = "none"
default_role = "literal"
napoleon_use_rtype = False
# As a list of variables they would lose their closing underscores.
napoleon_custom_sections = [("Attributes", "params_style")]
strip_signature_backslash = True


def leave_out_routing(app: Any, what: str, name: str, *_: Any) -> bool | None:
    """scikit-learn adds these methods, and their docstrings link into its own manual."""
    return name.endswith(("_request", "metadata_routing")) or None


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", leave_out_routing)
