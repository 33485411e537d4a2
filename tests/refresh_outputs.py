"""Execute chapters (all, or those named) and store their text outputs, which nbval guards."""

import sys

import nbformat

from sleepbook.public.analyses import ANALYSES, STORED, computed
from sleepbook.public.fetch import is_fetched
from sleepbook.run.notebook import book_root, execute
from sleepbook.studies import STUDIES

book = book_root() / "book"
for name in sys.argv[1:] or [*STUDIES, *(path.stem for path in book.glob("across/*.ipynb"))]:
    for data in filter(is_fetched, ANALYSES if name == "real-data" else ()):
        (STORED / f"{data}.csv").write_text(computed(data), encoding="utf-8")
    (path,) = book.glob(f"*/{name}.ipynb")
    notebook = execute(nbformat.read(path, as_version=4), {}, name)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("image/png", None)
            if "nbval-ignore-output" in cell.metadata.get("tags", []):
                output.get("data", {}).pop("text/html", None)  # it may hold pictures
            output.get("metadata", {}).pop("image/png", None)
    nbformat.write(notebook, path)
