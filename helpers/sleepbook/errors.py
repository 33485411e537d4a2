"""The one exception that stands for a user's mistake."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, parameter or table cannot be used; the message gives the cause and the remedy."""


def did_you_mean(word: str, choices: Iterable[str], least: float = 0.6) -> str:
    """Suggest the closest of `choices` in a sentence, or nothing if none is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), by_lower_case, 1, least)
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""
