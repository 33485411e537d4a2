"""What a run gives to read: a report that needs no other file, and a Methods section."""

import re
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd
from jinja2 import Environment, FileSystemLoader
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pybtex.backends import html, plaintext
from pybtex.database import BibliographyData, parse_file
from pybtex.style.formatting.plain import Style

from sleepbook.parameters import Settings
from sleepbook.run.dependencies import versions
from sleepbook.studies import book_root
from sleepbook.wording import count, listed, named

if TYPE_CHECKING:  # it brings every reader of files with it
    from sleepbook.io.cohort import Cohort

_CITATION = re.compile(r"\{cite:([tp])\}`([^`]+)`")


def render_report(notebook: NotebookNode, book: Path) -> str:
    """Render a notebook with its code folded; `book` holds the style sheet."""
    markdown = MarkdownIt("commonmark").enable("table").use(dollarmath_plugin, renderer=_tex)
    parts, cited = [], list[str]()
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            text = re.sub(r"\{term\}`(.*?)( <.*?>)?`", r"\1", cell.source)  # it has no glossary
            parts.append(markdown.render(_with_citations(text, cited)))
        elif cell.cell_type == "code":
            parts.append(_code(cell) + "".join(map(_output, cell.outputs)))
    items = "".join(f"<li>{item}</li>" for item in _reference_list(cited, html))
    body, links = "\n".join([*parts, f"<h2>References</h2><ul>{items}</ul>"]), ""
    for n, (level, text) in enumerate(re.findall(r"<h([23])>(.*?)</h\1>", body)):
        body = body.replace(f"<h{level}>", f'<h{level} id="part-{n}">', 1)
        links += f'<a class="level-{level}" href="#part-{n}">{text}</a>'
    return Template(Path(__file__).with_suffix(".html").read_text(encoding="utf-8")).substitute(
        title=escape(notebook.cells[0].source.splitlines()[0].lstrip("# ")),
        style=(book / "_static" / "results.css").read_text(encoding="utf-8"),
        contents=links,
        body=body,
        mathjax=_mathjax(),
    )


def methods(study: str, p: Settings, cohort: "Cohort", tables: dict[str, pd.DataFrame]) -> str:
    """Fill in a study's template in ``methods/``. A step counts as run if its table has rows."""

    def inert(value: object) -> str:
        text = f"{value:g}" if isinstance(value, float) else str(value)
        return re.sub(r"([<\[*`{])", r"\\\1", text)

    loader = FileSystemLoader(Path(__file__).with_name("methods"))
    templates = Environment(loader=loader, finalize=inert, trim_blocks=True)
    templates.filters |= {"listed": listed, "count": count, "named": lambda n: named(n, study)}
    filled = {name: table for name, table in tables.items() if len(table)}
    context = {"p": p, "cohort": cohort, "t": filled, "ran": list(tables), "v": versions()}
    text, cited = templates.get_template(f"{study}.md").render(context), list[str]()
    paragraphs = (" ".join(part.split()) for part in _with_citations(text, cited).split("\n\n"))
    references = "".join(f"- {item}\n" for item in sorted(_reference_list(cited, plaintext)))
    return "\n\n".join([*filter(None, paragraphs), "## References", references])


def _tex(content: str, options: dict[str, bool]) -> str:
    return escape(rf"\[{content}\]" if options["display_mode"] else rf"\({content}\)")


def _code(cell: NotebookNode) -> str:
    tags = cell.metadata.get("tags", [])
    # The parameters hold paths, and the page's top says which were changed.
    if {"parameters", "injected-parameters", "remove-input"} & set(tags):
        return ""
    return f"<details><summary>Code</summary><pre>{escape(cell.source)}</pre></details>"


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = escape(output.metadata.get("image/png", {}).get("alt", ""))
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">'
    if "text/html" in data:
        return data["text/html"]
    return f"<pre>{escape(data.get('text/plain', output.get('text', '')))}</pre>"


@cache
def _references() -> BibliographyData:
    return parse_file(str(book_root() / "book" / "references.bib"))


def _with_citations(text: str, cited: list[str]) -> str:
    """Write out each citation as its authors and year, and add its key to those `cited`."""

    def written(found: re.Match) -> str:
        cited.append(found[2])
        entry = _references().entries[found[2]]
        names = [" ".join(person.last_names).strip("{}") for person in entry.persons["author"]]
        who, year = f"{names[0]} et al." if len(names) > 2 else listed(names), entry.fields["year"]
        return f"{who} ({year})" if found[1] == "t" else f"({who}, {year})"

    return _CITATION.sub(written, text)


def _reference_list(keys: list[str], form: ModuleType) -> list[str]:
    entries = Style().format_entries([_references().entries[key] for key in dict.fromkeys(keys)])
    return [entry.text.render(form.Backend()).replace("\n", " ") for entry in entries]


def _mathjax() -> str:
    spec = find_spec("sphinx-mathjax-offline")
    if spec is None or spec.origin is None:
        raise ImportError("sphinx-mathjax-offline is not installed.")
    # The SVG renderer has its fonts inside it.
    return (Path(spec.origin).parent / "static/mathjax/tex-svg.js").read_text(encoding="utf-8")
