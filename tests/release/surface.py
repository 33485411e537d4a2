"""Describe the public surface of the sleepbook that is imported.

`surface.json` is this script's output with the released commit, 2ae5343, on PYTHONPATH.
"""

import argparse
import inspect
import json
import re
from importlib import import_module

PARTS = "io sleep stats brain spindles ace mouse nap vbm run public plotting wording"


def arguments(function):
    """List the arguments as they are written: ``a``, ``b=1``, ``*`` or ``**options``."""
    given = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    words = []
    for p in given:
        if p.kind == p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(re.sub("PosixPath|WindowsPath", "Path", str(p)))
    return words


def names(module):
    """Yield each public name, with its arguments if it takes any."""
    for name in module.__all__:
        member, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            yield from names(member)
        elif name in ("Parameters", "InputError") or not callable(member):
            yield path, None
        else:
            yield path, arguments(member)
        for parent in member.__mro__ if inspect.isclass(member) else ():
            for own in vars(parent) if parent.__module__.startswith("sleepbook") else ():
                if not own.startswith(("_", "model_", "set_")):
                    method = getattr(member, own)
                    yield f"{path}.{own}", arguments(method) if callable(method) else None


def commands():
    from sleepbook.cli import _parser

    (found,) = (a.choices for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in found.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"{name} {flag}", [str(action.nargs), action.required]


def surface():
    modules = [import_module(f"sleepbook.{part}") for part in PARTS.split()]
    return {
        "names": dict(pair for m in [import_module("sleepbook"), *modules] for pair in names(m)),
        "commands": dict(commands()),
        "parameters": {
            module.__name__: module.Parameters().model_dump(mode="json")
            for module in modules
            if "Parameters" in module.__all__
        },
    }


if __name__ == "__main__":
    parts = []
    for part, entries in surface().items():
        lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
        parts.append(f' "{part}": {{\n' + ",\n".join(lines) + "\n }")
    print("{\n" + ",\n".join(parts) + "\n}")
