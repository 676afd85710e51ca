"""The manual as a site: `sphinx-build -E -W -c docs . build/site`, from the top folder.

The pages are plain Markdown for a git host, so Sphinx's directives are added as they are read.
"""

import re
from importlib import import_module
from pathlib import Path

from pygments.lexers.special import TextLexer

project = html_title = "deadbeat"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]

# The source folder is the top one, so that links to the notebooks and examples work unchanged.
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "tests"]
nitpicky = True

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
smartquotes = False  # It would turn --flag into a dash.
highlight_language = "none"

default_role = "literal"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
PAGE_ROW = re.compile(r"^\| \[(.+?)\]\(([^)#]+)\.md\)", re.MULTILINE)
FILE_BLOCK = re.compile(r'^( *)```(\w+) title="(.+)"$', re.MULTILINE)
# - [`name`](../its/module.py): `member`, `member`
API_ENTRY = re.compile(r"^- \[`(\w+)`\]\(\.\./(.+)\.py\)(.*(?:\n  .+)*)", re.MULTILINE)


def navigation(index):
    """Each table of the index is a group. Sphinx warns of a page that is in none."""
    for caption, text in SECTION.findall(index):
        if pages := [f"{title} <{page}>" for title, page in PAGE_ROW.findall(text)]:
            yield toctree(f":caption: {caption}", "", *pages)


def toctree(*lines):
    return "\n".join(["", "```{toctree}", ":hidden:", *lines, "```", ""])


def docstring(entry):
    name, path, rest = entry.groups()
    package = path.partition("/")[0]
    module = package if name in import_module(package).__all__ else path.replace("/", ".")
    kind = "class" if name[0].isupper() else "function"
    if name.endswith(("Error", "Warning")):
        kind = "exception"
    lines = [f".. auto{kind}:: {module}.{name}"]
    if members := re.findall(r"`(\w+)`", rest):
        lines.append(f"   :members: {', '.join(members)}")
    return "\n".join(["", "```{eval-rst}", *lines, "```", ""])


def front_page(app, index):
    """The README, with the tables of the index in place of its own list of pages."""
    path = Path(app.srcdir, "README.md")
    app.env.note_dependency(path)
    readme = path.read_text(encoding="utf-8")
    opening = readme[: readme.index("## The manual")].replace("](docs/", "](")
    return opening + index[index.index("## Guide") :]


def add_directives(app, page, source):
    if page == root_doc:
        source[0] = front_page(app, source[0]) + "".join(navigation(source[0]))
    source[0] = source[0].replace("](../README.md", "](index.md")
    source[0] = FILE_BLOCK.sub(r"\1```{code-block} \2\n\1:caption: \3\n", source[0])
    if page == "docs/notebooks":
        source[0] += toctree(":glob:", "", "../notebooks/?-*", "../notebooks/??-*")  # 10 after 9
    elif page == "docs/api":
        source[0] = API_ENTRY.sub(docstring, source[0])


def tidy_signature(app, kind, name, member, options, signature, returns):
    """Users get objects from functions, and do not build them, so a class shows no arguments."""
    if kind == "class":
        return "", None
    return (signature.replace(repr(iter), "iter"), returns) if signature else None


def link_pages(app, kind, name, member, options, lines):
    """A docstring names a page by its file, which is what help() can show."""
    lines[:] = [re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`\1`", line) for line in lines]


def write_front_page(app, error):
    if error is None:
        redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        Path(app.outdir, "index.html").write_text(redirect, encoding="utf-8")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_directives)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("build-finished", write_front_page)
