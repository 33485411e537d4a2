"""Building the book from freshly executed copies of its chapters."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from sleepbook.parameters import Settings
from sleepbook.run.folder import output_folder
from sleepbook.run.notebook import book_root, execute
from sleepbook.studies import STUDIES, load_study


def build_book(out: Path) -> Path:
    """Execute every chapter and render the book into `out`; give the path of ``index.html``."""
    with output_folder(out, "book") as scratch, tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary) / "book"
        skipped = shutil.ignore_patterns(".*", "_build", "__pycache__")
        shutil.copytree(book_root() / "book", source, ignore=skipped)
        # Jupyter Book's own cache would miss a change to the package, so it executes nothing.
        for path in sorted(source.rglob("*.ipynb")):
            executed = execute(nbformat.read(path, as_version=4), {}, path.stem)
            nbformat.write(_with_alternative_text(executed), path)
        with (source / "guide" / "parameters.md").open("a", encoding="utf-8") as page:
            for study in STUDIES:
                page.write(f"\n## `{study}`\n\n{parameter_table(load_study(study).Parameters)}")
        _render(source, Path(temporary))
        shutil.copytree(Path(temporary) / "_build" / "html", scratch, dirs_exist_ok=True)
    return out / "index.html"


def _render(source: Path, out: Path) -> None:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    paths = [source, "--config", book_root() / "_config.yml", "--path-output", out]
    # Without -W, Jupyter Book reports success whatever went wrong.
    strict = ["-W", "--keep-going", "-n", "-q"]
    done = subprocess.run([*command, *map(str, paths), *strict], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"The book did not build:\n{done.stdout}{done.stderr}")


def _with_alternative_text(notebook: NotebookNode) -> NotebookNode:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
    return notebook


def parameter_table(model: type[Settings]) -> str:
    """Give a Markdown table of a model's names, defaults, bounds and descriptions."""
    signs = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
    lines = ["| name | default | meaning |", "|---|---|---|"]
    for name, field in model.model_fields.items():
        bounds = [
            f"{sign} {getattr(rule, key):,}"
            for rule in field.metadata
            for key, sign in signs.items()
            if hasattr(rule, key)
        ]
        allowed = f" Allowed: {', '.join(bounds)}." if bounds else ""
        default = json.dumps(field.default).replace('"', "")
        lines.append(f"| `{name}` | `{default}` | {field.description}{allowed} |")
    return "\n".join(lines) + "\n"
