"""Checks of the values that Python callers pass. Errors name an argument by its flag, as the commands do."""

import math
import os
import reprlib
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from wearwatch.errors import InputError, suggest

StrPath = str | os.PathLike[str]
StrPaths = StrPath | Iterable[StrPath]


class Range(NamedTuple):
    """The numbers that an argument may be. With `min_open`, `min` itself is not one of them."""

    min: float
    max: float = math.inf
    min_open: bool = False

    def check(self, flag: str, value: object) -> float:
        """Return `value` as a float, if it is in the range."""
        number = as_number(flag, value)
        if self.min < number <= self.max or (number == self.min and not self.min_open):
            return number
        lower = "over" if self.min_open else "at least"
        upper = f" and at most {self.max:,.10g}" if self.max < math.inf else ""
        raise InputError(f"{flag} must be {lower} {self.min:g}{upper}, not {number:.10g}")


FAILURE_COST = Range(1, 1e6)  # in planned changes


def as_number(flag: str, value: object) -> float:
    """Return any real number, numpy's included, as a float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{flag} must be a number, not {reprlib.repr(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{flag} is too large a number") from None


def as_choice(flag: str, value: object, choices: Sequence[str]) -> str:
    """Return `value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{flag}: unknown choice {reprlib.repr(value)}; {suggest(str(value), choices)}")
    return value


def as_name(flag: str, value: object) -> str:
    """Return a path or a built-in's name as text. Unlike a `Path`, it keeps the "./" that tells the two apart."""
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or "\0" in name:
        raise InputError(f"{flag} must be a file's name, as a str or a Path, not {reprlib.repr(value)}")
    return name


def as_path(flag: str, value: object) -> Path:
    return Path(as_name(flag, value))


def as_optional_path(flag: str, value: object) -> Path | None:
    return None if value is None else as_path(flag, value)


def as_paths(flag: str, value: object) -> list[Path]:
    """Return one path, or several, as a list."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable) or hasattr(value, "read"):
        return [as_path(flag, value)]  # an open file iterates too, but its lines are not paths
    return [as_path(flag, item) for item in value]


def as_logs(value: object) -> list[Path]:
    """Return one log, or several, as a list that is not empty."""
    logs = as_paths("LOG", value)
    if not logs:
        raise InputError("the list of logs is empty; name a log, or a folder of them")
    return logs


def as_vehicle(value: object) -> str | None:
    """Return the name that was given for `--vehicle`, if any."""
    if value is None or (isinstance(value, str) and value.strip()):
        return value
    raise InputError(f"--vehicle must be a vehicle's name in the table, as text, not {reprlib.repr(value)}")
