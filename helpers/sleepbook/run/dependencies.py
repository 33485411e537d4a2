"""Which of the package's code, and which libraries, can change the result of a step.

The source is read, and names are followed from the step to every function, class and constant
that it can reach. So an edit to a plot, a comment or a docstring leaves cached results valid.
"""

import ast
import hashlib
import platform
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_DISTRIBUTION_OF = {"ants": "antspyx", "sklearn": "scikit-learn", "yaml": "pyyaml"}
RESULTS_FORMAT = 1
_requires = cache(metadata.requires)


@cache
def fingerprint(*names: str) -> tuple[str, dict[str, str]]:
    """Give a hash of the code that these names reach, and the versions of its libraries."""
    code, libraries = reached(names)
    text = "\n".join(f"{name} {ast.dump(s)}" for name in sorted(code) for s in code[name])
    if "sleepbook.tables.published" in code:  # the simulators are sized from it
        text += (_PACKAGE / "published.yml").read_text(encoding="utf-8")
    return hashlib.sha256(text.encode()).hexdigest(), versions_of(libraries)


def reached(names: Iterable[str]) -> tuple[dict[str, list[ast.stmt]], set[str]]:
    """Give the definitions that some dotted names lead to, and the libraries that those use."""
    # The name of a module stands for all that it holds.
    waiting, seen, code, libraries = list(names), set(), {}, set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        if (top := name.split(".")[0]) != "sleepbook":
            libraries.add(_DISTRIBUTION_OF.get(top, top))
            continue
        module, inside = name, list[str]()
        while not _file(module).is_file():
            module, last = module.rsplit(".", 1)
            inside.insert(0, last)
        imported, defined = _contents(module)
        if inside and inside[0] in imported:
            waiting.append(".".join([imported[inside[0]], *inside[1:]]))
        for own in ["", inside[0]] if inside else list(defined):
            if own in defined and f"{module}.{own}" not in code:
                code[f"{module}.{own}"] = defined[own]
                waiting += [name for node in defined[own] for name in _mentions(node, module)]
    return code, libraries - sys.stdlib_module_names


@cache
def _file(module: str) -> Path:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _contents(module: str) -> tuple[dict[str, str], dict[str, list[ast.stmt]]]:
    """Give where a module's imported names come from, and the statements that define the others."""
    # A statement that defines no one name, such as a loop, is listed under the empty name.
    tree = ast.parse(_file(module).read_text(encoding="utf-8"))
    nodes: list[Any] = [tree]
    for node in nodes:
        node.body = node.body[ast.get_docstring(node) is not None :]
        nodes += [inner for inner in node.body if isinstance(inner, ast.ClassDef | ast.FunctionDef)]
    imported: dict[str, str] = {}
    defined: dict[str, list[ast.stmt]] = defaultdict(list)
    for statement in tree.body:
        match statement:
            case ast.Import() | ast.ImportFrom():
                imported |= _imports(statement)
            case (
                ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
                | ast.Assign(targets=[ast.Name(id=name)])
                | ast.AnnAssign(target=ast.Name(id=name))
            ):
                defined[name].append(statement)
            case _:
                defined[""].append(statement)
    return imported, defined


def _imports(statement: ast.Import | ast.ImportFrom) -> dict[str, str]:
    source = f"{statement.module}." if isinstance(statement, ast.ImportFrom) else ""
    return {alias.asname or alias.name: source + alias.name for alias in statement.names}


def _mentions(node: ast.AST, module: str) -> Iterator[str]:
    """Yield the dotted name of all that a piece of code may use."""
    match node:
        case ast.Name(id=name):
            yield f"{module}.{name}"
        case ast.Attribute(value=ast.Name(id=name), attr=attribute):
            yield f"{module}.{name}.{attribute}"
        case ast.Import() | ast.ImportFrom():
            yield from _imports(node).values()
        case ast.Call(func=ast.Name(id="find_spec"), args=[ast.Constant(value=str(library))]):
            yield library  # its files are read, although it is never imported
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _mentions(child, module)


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    """Give the versions of those `libraries` that are installed, and of all that they require."""
    waiting, found = list(libraries), {}
    while waiting:
        name = re.sub(r"[_.]", "-", re.split(r"[^\w.-]", waiting.pop())[0].lower())
        if name not in found:
            with suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
                waiting += [r for r in _requires(name) or [] if "extra ==" not in r]
    return dict(sorted(found.items()))


@cache
def code_hash() -> str:
    """Give the SHA-256 of the package's source files."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted([*package.rglob("*.py"), *package.glob("*.yml")]):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    """Give the versions of Python, the package, and all the libraries that it can use."""
    return {"python": platform.python_version()} | versions_of(["sleepbook", "antspyx", "SUITPy"])


def provenance(study: str, seed: int, simulated: bool, inputs: dict[str, str]) -> dict[str, Any]:
    """Give the content of ``provenance.json``; `inputs` maps each input to its SHA-256."""
    return {
        "format_version": RESULTS_FORMAT,
        "study": study,
        "simulated": simulated,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": seed,
        "platform": f"{platform.system()} {platform.machine()}",
        "code_sha256": code_hash(),
        "versions": versions(),
        "inputs": inputs,
    }
