"""The direction of imports, the shape of a study, and the size of the public surface."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from sleepbook.run.reference import PUBLIC
from sleepbook.studies import STUDIES

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "helpers" / "sleepbook"
# A part may import only from the lines above its own.
LAYERS = [
    ["errors", "tables", "wording", "studies"],
    ["sleep", "stats", "__init__"],
    ["io", "plotting"],
    ["parameters"],
    ["simulation", "brain"],
    [*STUDIES, "vbm"],
    ["run", "public"],
    ["cli"],
]
SHAPE = "parameters simulate prepare features statistics plots published pitfall check headlines"


def imports(node):
    """Yield what is imported from the package, but for type annotations alone."""
    if isinstance(node, ast.ImportFrom):
        assert not node.level
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_imports_point_down():
    rank = {part: i for i, layer in enumerate(LAYERS) for part in layer}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(ast.parse(path.read_text("utf-8"))):
            top, other = [*name.split("."), ""][:2]
            assert top != "sleepbook" or other == own or rank[other] < rank[own], (path, name)


@pytest.mark.parametrize("study", STUDIES)
def test_the_studies_have_one_shape(study):
    assert set(SHAPE.split()) <= {path.stem for path in (PACKAGE / study).iterdir()}
    assert {"Parameters", "simulate_cohort", "extract"} <= set(
        import_module(f"sleepbook.{study}").__all__
    )


@pytest.mark.parametrize("part", PUBLIC)
def test_a_public_name_is_one_that_the_book_uses(part):
    book = "".join(
        p.read_text("utf-8") for p in (ROOT / "book").rglob("*") if p.suffix in (".md", ".ipynb")
    )
    module = import_module(f"sleepbook.{part}")
    names = module.__all__ + getattr(getattr(module, "plots", None), "__all__", [])
    assert [name for name in names if not re.search(rf"\b{name}\b", book)] == []


def test_help_imports_nothing_heavy():
    code = "import sys, sleepbook.cli as c; c._parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
