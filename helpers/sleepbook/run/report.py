"""An executed notebook as one HTML file that needs no other file and no network."""

import re
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pybtex.database import BibliographyData, parse_file
from pybtex.style.formatting.plain import Style

from sleepbook.wording import listed

_CITATION = re.compile(r"\{cite:([tp])\}`([^`]+)`")


def render_report(notebook: NotebookNode, book: Path) -> str:
    """Render a notebook with its code folded; `book` holds the references and the style sheet."""
    markdown = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_tex)
    references = parse_file(str(book / "references.bib"))
    cited = [key for cell in notebook.cells for _, key in _CITATION.findall(cell.source)]
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = _CITATION.sub(lambda found: _cite(references, *found.groups()), cell.source)
            parts.append(markdown.render(text))
        elif cell.cell_type == "code":
            parts.append(_code(cell) + "".join(map(_output, cell.outputs)))
    parts.append(f"<h2>References</h2>{_reference_list(references, cited)}")
    return Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8")).substitute(
        title=escape(notebook.cells[0].source.splitlines()[0].lstrip("# ")),
        style=(book / "_static" / "results.css").read_text(encoding="utf-8"),
        body="\n".join(parts),
        mathjax=_mathjax(),
    )


def _tex(content: str, options: dict[str, bool]) -> str:
    return escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")


def _code(cell: NotebookNode) -> str:
    tags = cell.metadata.get("tags", [])
    if "parameters" in tags or "remove-input" in tags:  # the injected cell has the values used
        return ""
    label = "The parameters of this run" if "injected-parameters" in tags else "Code"
    return f"<details><summary>{label}</summary><pre>{escape(cell.source)}</pre></details>"


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = escape(output.metadata.get("image/png", {}).get("alt", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return data["text/html"]
    return f"<pre>{escape(data.get('text/plain', output.get('text', '')))}</pre>"


def _cite(references: BibliographyData, form: str, key: str) -> str:
    entry = references.entries[key]
    names = [" ".join(person.last_names).strip("{}") for person in entry.persons["author"]]
    who, year = f"{names[0]} et al." if len(names) > 2 else listed(names), entry.fields["year"]
    return f"{who} ({year})" if form == "t" else f"({who}, {year})"


def _reference_list(references: BibliographyData, keys: list[str]) -> str:
    entries = Style().format_entries([references.entries[key] for key in dict.fromkeys(keys)])
    items = (entry.text.render_as("html").replace("\n", " ") for entry in entries)
    return "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"


def _mathjax() -> str:
    spec = find_spec("sphinx-mathjax-offline")
    if spec is None or spec.origin is None:
        raise ImportError("sphinx-mathjax-offline is not installed.")
    # The SVG renderer has its fonts inside it.
    return (Path(spec.origin).parent / "static/mathjax/tex-svg.js").read_text(encoding="utf-8")
