"""Copying the book for a course, and building it from freshly executed chapters."""

import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from sleepbook.errors import InputError
from sleepbook.run.answers import ANSWER, key_for
from sleepbook.run.folder import output_folder
from sleepbook.run.notebook import SKIPPED, book_root, execute
from sleepbook.studies import STUDIES

_START, _END = "```{solution-start}", "```{solution-end}\n```"


def build_book(out: Path, commands: ArgumentParser) -> Path:
    """Execute every chapter and render the book into `out`; give the path of ``index.html``."""
    # The book is that of the current folder if it has one, as after `sleepbook init`.
    here = Path.cwd()
    has_book = (here / "book" / "_toc.yml").is_file() and (here / "_config.yml").is_file()
    root = here if has_book else book_root()
    with output_folder(out, "book") as scratch, tempfile.TemporaryDirectory() as temporary:
        source, results = Path(temporary) / "book", Path(temporary) / "results"
        shutil.copytree(root / "book", source, ignore=SKIPPED)
        contents = (source / "_toc.yml").read_text(encoding="utf-8")
        # Jupyter Book's own cache would miss a change to the package, so it executes nothing.
        for name in re.findall(r"^[ -]*file: *(\S+)", contents, re.M):
            if (path := (source / name).with_suffix(".ipynb")).is_file():
                saved = {"output_dir": str(results / path.stem)} if path.stem in STUDIES else {}
                executed = execute(nbformat.read(path, as_version=4), saved, path.stem)
                nbformat.write(_for_reading(executed), path)
        pages = runpy.run_path(str(book_root() / "book" / "reference" / "generate.py"))["pages"]
        for name, text in pages(commands, results).items():
            if (path := source / "reference" / f"{name}.md").is_file():
                path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")
        _render(source, root / "_config.yml", Path(temporary))
        shutil.copytree(Path(temporary) / "_build" / "html", scratch, dirs_exist_ok=True)
    return out / "index.html"


def _render(source: Path, config: Path, out: Path) -> None:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    paths = [source, "--config", config, "--path-output", out]
    # Without -W, Jupyter Book reports success whatever went wrong.
    strict = ["-W", "--keep-going", "-n", "-q"]
    done = subprocess.run([*command, *map(str, paths), *strict], capture_output=True, text=True)
    if done.returncode:
        warnings = [line for line in done.stderr.splitlines() if re.search("WARNING|ERROR", line)]
        text = "\n".join(warnings) or done.stdout + done.stderr
        raise InputError(f"The book did not build:\n{text.replace(f'{out}/', '')}")


def _for_reading(notebook: NotebookNode) -> NotebookNode:
    """Drop the cell that names a scratch folder, and give each figure its alternative text."""
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in c.metadata.tags]
    for cell in notebook.cells:
        images = [out.get("metadata", {}).get("image/png", {}) for out in cell.get("outputs", [])]
        # MyST-NB gives all of a cell's figures the same text.
        if alts := [image["alt"] for image in images if "alt" in image]:
            alt = "A figure, whose caption follows." if alts[1:] else alts[0]
            cell.metadata["mystnb"] = {"image": {"alt": alt}}
    return notebook


def copy_book(folder: Path, student: bool) -> None:
    """Copy the book and its parameters into a new or empty folder."""
    if folder.exists() and (not folder.is_dir() or any(p.name[0] != "." for p in folder.iterdir())):
        raise InputError(f"{folder} is not empty. Give a new folder, so that no edit is lost.")
    for name in ("book", "parameters"):
        source = book_root() / name
        shutil.copytree(source, folder / name, ignore=SKIPPED, copy_function=shutil.copyfile)
    shutil.copyfile(book_root() / "_config.yml", folder / "_config.yml")
    for path in folder.glob("book/*/*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        notebook = without_solutions(notebook) if student else notebook
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.outputs, cell.execution_count = [], None  # the stored ones lack their figures
        nbformat.write(notebook, path)


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """Put a cell that checks the student's answer in the place of each solution."""
    cells, inside, answer = [], False, ""
    for cell in notebook.cells:
        if inside and cell.cell_type == "code":
            texts = (output.get("data", {}).get("text/plain", "") for output in cell.outputs)
            answer = next((t.removeprefix(ANSWER) for t in texts if t.startswith(ANSWER)), answer)
        if inside and _END in cell.source:
            cells.append(_check_cell(answer, f"{cell.id}-check"))
            inside, answer, cell.source = False, "", cell.source.split(_END, 1)[1].strip()
        if not inside:
            inside = _START in cell.source
            cell.source = cell.source.split(_START)[0].strip()
            cells += [cell] if cell.source else []
    notebook.cells = cells
    return notebook


def _check_cell(answer: str, identifier: str) -> NotebookNode:
    if not answer:
        raise ValueError(f"The solution before the cell {identifier} has no stored answer.")
    lines = ["from sleepbook.run import check_answer", "", "answer = None"]
    lines.append(f'check_answer(answer, "{key_for(answer)}")')
    return new_code_cell("\n".join(lines), id=identifier, metadata={"tags": ["teaching"]})
