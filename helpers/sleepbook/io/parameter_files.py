"""Parameters from YAML files and from the command line."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import yaml

from sleepbook.errors import InputError
from sleepbook.io.text import read_text
from sleepbook.parameters import parse_yaml


def collect_parameters(files: Iterable[Path], pairs: Iterable[Sequence[str]]) -> dict[str, Any]:
    """Merge YAML files in order, and then pairs of a name and a YAML value."""
    values: dict[str, Any] = {}
    for path in files:
        values |= _read_file(path)
    for name, text in pairs:
        values[name] = parse_yaml(text, f"The value of -p {name}")
    return values


def _read_file(path: Path) -> dict[str, Any]:
    text = read_text(path)
    values = parse_yaml(text, path)
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must have one 'name: value' per line, with a space after ':'.")
    document: Any = yaml.compose(text, yaml.SafeLoader)
    names = [key.value for key, _ in document.value]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path} sets '{twice[0]}' twice. Keep one.")
    return values
