"""A subpackage's public names are those that its ``__init__`` imports, so they are listed once."""

from inspect import ismodule


def exported(namespace: dict[str, object]) -> list[str]:
    """Give the ``__all__`` of a subpackage's ``globals()``. Of its modules, ``plots`` is public."""
    names = [name for name, value in namespace.items() if name == "plots" or not ismodule(value)]
    return sorted(name for name in names if not name.startswith("_") and name != "exported")
