"""The direction of imports, and what importing costs."""

import ast
import subprocess
import sys
from pathlib import Path

from sleepbook.studies import STUDIES

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "helpers" / "sleepbook"
# A part may import only from the lines above its own.
LAYERS = [
    ["errors", "exports", "tables", "wording", "studies"],
    ["sleep", "stats", "parameter_types"],
    ["parameters", "plotting"],
    ["io"],
    ["simulate", "brain"],
    [*STUDIES, "vbm"],
    ["run", "public"],
    ["commands"],
    ["cli", "__init__"],
]


def imports(path):
    """Yield all that a file imports, also inside functions and for type annotations alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down():
    rank = {part: i for i, layer in enumerate(LAYERS) for part in layer}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            top, other = [*name.split("."), ""][:2]
            assert top != "sleepbook" or other == own or rank[other] < rank[own], (path, name)


def test_help_imports_nothing_heavy():
    code = "import sys, sleepbook.cli as c; c._parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_starting_a_notebook_imports_no_analysis():
    code = (
        "import sys, sleepbook.commands, sleepbook.studies as s\n"
        "[s.load_study(name).Parameters for name in s.STUDIES]\n"
        "print(*{'scipy', 'mne', 'matplotlib', 'sklearn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_the_package_imports_from_modules_so_that_the_cache_can_follow():
    for path in PACKAGE.rglob("*.py"):
        for name in (name for name in imports(path) if name.startswith("sleepbook.")):
            place = PACKAGE.parent.joinpath(*name.split("."))
            modules = [place.with_suffix(".py"), place.parent.with_suffix(".py")]
            assert any(module.is_file() for module in modules), (path, name)


def test_a_subpackage_gives_its_names_and_modules_and_nothing_else():
    code = (
        "from sleepbook import nap, vbm\n"
        "assert nap.sites.neighbours is nap.neighbours and 'neighbours' in dir(nap)\n"
        "assert callable(vbm.normalise) and callable(vbm.segment) and 'plots' in vbm.__all__\n"
        "assert not hasattr(nap, 'nothing') and not hasattr(nap, 'no.thing')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
