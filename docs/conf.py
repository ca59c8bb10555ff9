"""How Sphinx builds the site. The pages stay plain Markdown, which also reads well without it."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging

import addinf_py

project = html_title = "addinf-py"
release = addinf_py.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # Prices are no equations.
myst_heading_anchors = 4
smartquotes_action = "D"  # Dashes only: a quoted value must stay fit to copy.
highlight_language = "python"
default_role = "literal"

autodoc_default_options = {"members": True, "inherited-members": "Mapping,BaseException,tuple"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False


def write_mathml(writer, node):
    """Browsers draw MathML themselves, so the site needs no script from another host."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    # The converter passes on a command that it does not know.
    if unknown := re.search(r"\\[a-zA-Z]+", mathml):
        logging.getLogger(__name__).warning("%s cannot be drawn.", unknown[0], location=node)
    writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def add_navigation(app, page, source):
    """The sidebar repeats the front page's lists of links, each under the heading above it."""
    if page != "index":
        return
    part = ""
    for level, heading, text in re.findall(r"^(##+) (.*)\n((?:(?!#).*\n)*)", source[0], re.M):
        part = heading if level == "##" else part
        caption = part if level == "##" else f"{part}: {heading}"
        if links := re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", text, re.M):
            entries = "".join(f"{title} <{path}>\n" for title, path in links)
            source[0] += f'\n```{{toctree}}\n:hidden:\n:caption: "{caption}"\n{entries}```\n'


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", add_navigation)
