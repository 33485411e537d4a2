"""Parameters from YAML files and from the command line."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from sleepbook.errors import InputError
from sleepbook.io.text import read_text
from sleepbook.parameter_types import parse_yaml


def collect_parameters(files: Iterable[Path], pairs: Iterable[Sequence[str]]) -> dict[str, Any]:
    """Merge YAML files in order, and then pairs of a name and a YAML value."""
    values: dict[str, Any] = {}
    for path in files:
        values |= _read_file(path)
    for name, text in pairs:
        values[name] = parse_yaml(text, f"The value of -p {name}")
    return values


def _read_file(path: Path) -> dict[str, Any]:
    values = parse_yaml(read_text(path), path)
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must have one 'name: value' per line, with a space after ':'.")
    return values
