"""Finding and executing the study notebooks."""

import builtins
import os
import re
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.translators import PythonTranslator
from traitlets.config import Config

from sleepbook.errors import InputError
from sleepbook.parameters import CohortParameters
from sleepbook.run.folder import output_folder
from sleepbook.run.report import render_report
from sleepbook.run.workers import KILLED
from sleepbook.studies import book_root

SKIPPED = shutil.ignore_patterns(".*", "_build", "__pycache__")
# Python would search all the libraries' objects for garbage again and again, and once more at exit.
_LESS_COLLECTING = "import atexit, gc; gc.set_threshold(20_000); atexit.register(gc.freeze)"


def read_chapter(study: str) -> NotebookNode:
    """Read a notebook by its name."""
    (path,) = (book_root() / "book").glob(f"*/{study}.ipynb")
    return nbformat.read(path, as_version=4)


def execute(notebook: NotebookNode, parameters: Mapping[str, Any], label: str) -> NotebookNode:
    """Execute a notebook with papermill. Its progress and notes go to stderr, not into it."""
    # A user's own kernel named python3 must not take the place of this environment's.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    # joblib clears its scratch folder when the kernel ends, and need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    # The kernel's messages hold participants' results, and the machine may be shared.
    encryption = "auto" if zmq.has("curve") else "disabled"
    try:
        executed = papermill.execute_notebook(
            notebook,
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            progress_bar={"desc": label, "leave": False},
            stderr_file=sys.stderr,
            extra_arguments=[f"--IPKernelApp.exec_lines={_LESS_COLLECTING}"],
            config=Config(KernelManager={"transport_encryption": encryption}),
        )
    except DeadKernelError:
        raise InputError(KILLED) from None
    except papermill.PapermillExecutionError as error:
        builtin = getattr(builtins, error.ename, Exception)
        if error.ename == InputError.__name__ or issubclass(builtin, OSError):
            raise InputError(re.sub(r"[\\/]\.partial-\w+", "", error.evalue)) from None
        raise
    executed.metadata.pop("papermill", None)
    for cell in executed.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if cell.cell_type == "code":
            cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
    return executed


def run_study(study: str, parameters: CohortParameters, out: Path) -> Path:
    """Execute a chapter without its teaching cells into a results folder; give the report."""
    notebook = read_chapter(study)
    notebook.cells = [c for c in notebook.cells if "teaching" not in c.metadata.get("tags", [])]
    values = parameters.model_dump(mode="json")
    with output_folder(out, "results") as scratch:
        executed = execute(notebook, values | {"output_dir": str(scratch.resolve())}, study)
        # The saved notebook must not point at the scratch folder.
        for cell in executed.cells:
            if "injected-parameters" in cell.metadata.get("tags", []):
                cell.source = PythonTranslator.codify(values | {"output_dir": None})
        nbformat.write(executed, scratch / f"{study}.ipynb")
        report = render_report(executed, book_root() / "book")
        (scratch / "report.html").write_text(report, encoding="utf-8")
    return out / "report.html"
