"""The analysis code behind the book. Each subpackage's ``__all__`` lists its public names."""

from sleepbook.errors import InputError

__all__ = ["InputError"]
