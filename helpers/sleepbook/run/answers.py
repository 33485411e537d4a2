"""Telling a student whether an answer is right, without showing it."""

import base64

from sleepbook.run import display

ANSWER = "Answer: "
# Raise this whenever an exercise's answer changes. The first edition's keys carry no number.
EDITION = 2
_TOLERANCE = 0.02


def key_for(answer: str) -> str:
    """Encode an answer so that a student does not see it by accident. It is easy to decode."""
    return f"{EDITION}-{base64.b32encode(answer.encode()).decode().rstrip('=')}"


def is_right(answer: object, key: str) -> bool:
    """Compare words in any case, and numbers to within 2%; small counts must be exact."""
    code = key.rpartition("-")[2]
    expected = base64.b32decode(code + "=" * (-len(code) % 8)).decode()
    try:
        return abs(float(str(answer)) - float(expected)) <= _TOLERANCE * abs(float(expected)) + 1e-9
    except ValueError:
        return str(answer).strip().casefold() == expected.casefold()


def check_answer(answer: object, key: str) -> None:
    """Say whether `answer` is the one that the default parameters give."""
    if answer is None:
        display.show_text("Not answered yet. Replace None with your answer.", "absent")
    elif is_right(answer, key):
        display.show_text("Right.")
    elif int(key.rpartition("-")[0] or 1) < EDITION:
        display.show_text(
            "This check is from an earlier version of sleepbook, whose answer may differ from "
            "today's, so it cannot judge yours. For checks that fit, make a new copy with: "
            "sleepbook init --student NEW-FOLDER",
            "absent",
        )
    else:
        display.show_text("Not yet. Give three digits, and keep the default parameters.", "absent")
