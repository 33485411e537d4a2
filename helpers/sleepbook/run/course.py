"""``sleepbook init``: an editable copy of the book, with or without its solutions."""

import shutil
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from sleepbook.errors import InputError
from sleepbook.run.answers import ANSWER, key_for
from sleepbook.run.notebook import SKIPPED, book_root

_START, _END = "```{solution-start}", "```{solution-end}\n```"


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
