"""The two errors that a command or a public function can end with, and suggestions for mistyped names."""

import difflib
from collections.abc import Iterable

MAX_CHOICES_LISTED = 20


class InputError(Exception):
    """The user gave something wrong. The message names the file, the place and the fix. Exit status 2."""


class RunError(Exception):
    """Something failed while running, through no fault of the input. Exit status 1."""


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Return the end of an "unknown X; " message: the nearest known name, or else the choices."""
    names = sorted(known)
    by_lower = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(wrong.lower()[:100], by_lower, n=1)
    if nearest:
        return f"did you mean '{by_lower[nearest[0]]}'?"
    if not names:
        return "there are none to choose from"
    listed = ", ".join(names[:MAX_CHOICES_LISTED])
    if len(names) > MAX_CHOICES_LISTED:
        listed += ", ..."
    return f"choose from {listed}"
