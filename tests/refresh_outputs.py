"""Execute the study notebooks and store their text outputs, which nbval then guards."""

import nbformat

from sleepbook.run.notebook import book_root, execute, read_chapter
from sleepbook.studies import STUDIES

for study in STUDIES:
    notebook = execute(read_chapter(study), {}, study)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("image/png", None)
            output.get("metadata", {}).pop("image/png", None)
    nbformat.write(notebook, book_root() / "book" / "studies" / f"{study}.ipynb")
