"""A package's public names, each imported when it is first used.

The libraries take seconds to load, and a command that only starts a notebook needs few of them.
The package's own code imports from the modules, so that mypy and the cache can follow it.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def exported(package: str, names: dict[str, str]) -> tuple[list[str], Callable, Callable]:
    """Give ``__all__``, ``__getattr__`` and ``__dir__`` for the public `names` of each module."""
    module_of = {name: module for module, own in names.items() for name in own.split()}
    public = [*module_of, "plots"] if find_spec(f"{package}.plots") else list(module_of)

    def find(name: str) -> Any:
        if name in module_of:
            return getattr(import_module(f"{package}.{module_of[name]}"), name)
        if name.isidentifier() and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"{package} has no '{name}'. It has {', '.join(public)}.")

    return public, find, lambda: sorted({*vars(sys.modules[package]), *public})
