"""Parsing of many lines at once, where they differ only in their digits from one that was parsed the plain way."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Bools, Floats
from wearwatch.sources.logs.digits import data_reader, is_alphanumeric, whole_numbers
from wearwatch.sources.logs.frames import (
    MAX_EXTENDED_ID,
    MAX_STANDARD_ID,
    Bytes,
    LoggedFrame,
    Wholes,
    with_decimals,
)

MAX_TIME_DIGITS = 19  # what 64 bits hold
MAX_ID_DIGITS = 10

Span = tuple[int, int]

_NOWHERE = (0, 0)
_DIGIT = re.compile("[0-9]")
_WORD_CHARACTER = re.compile("[0-9A-Za-z]")


class Number(NamedTuple):
    """The place of a whole number's digits in a line, and their base."""

    span: Span
    base: int


@dataclass(frozen=True, slots=True)
class Shape:
    """The places in which other lines may differ from a template line. Everywhere else they must be the same."""

    time: Span
    to_stamp: Callable[[Wholes], Floats]  # from the number that all the digits in `time` spell; NaN if it is no time
    id: tuple[Number, ...]
    data: Span
    data_base: int = 16
    to_id: Callable[..., Any] = lambda number: number  # from the numbers of `id`; too large if they make no id
    ignored: tuple[Span, ...] = ()  # in which a letter or digit may be any other, as in a count of lines
    text: Span = _NOWHERE  # which may hold anything

    @classmethod
    def of(cls, match: re.Match[str], id_base: int = 16, data_base: int = 16) -> Self:
        """Return the shape that a match's groups mark: `time`, a decimal number; `id`; `data`; and any that are
        called `text` or start with `ignored`.
        """
        spans = {name: match.span(name) for name, found in match.groupdict().items() if found}
        return cls(
            time=spans["time"],
            to_stamp=decimal_reader(match["time"]),
            id=(Number(spans["id"], id_base),),
            data=spans.get("data", _NOWHERE),
            data_base=data_base,
            ignored=tuple(span for name, span in spans.items() if name.startswith("ignored")),
            text=spans.get("text", _NOWHERE),
        )


@dataclass(frozen=True, slots=True)
class ParsedLines:
    """The fields of every line, which mean something only where the line `matches` the template."""

    matches: Bools
    stamp: Floats
    id: NDArray[np.uint32]
    data: Bytes  # a row for each byte of the frame


def decimal_reader(number: str) -> Callable[[Wholes], Floats]:
    """Return the function from digits to values, for numbers with this one's sign and decimal places."""
    places = len(number.replace(",", ".").partition(".")[2])
    if number.startswith("-"):
        return lambda digits: -with_decimals(digits, places)
    return partial(with_decimals, places=places)


class Template:
    """A line, with its frame and its shape. Raise ValueError if lines of that shape cannot be parsed at once."""

    def __init__(self, line: str, frame: LoggedFrame, shape: Shape) -> None:
        self.frame, self.shape = frame, shape
        self._line = np.frombuffer(line.encode("latin-1"), np.uint8)
        self._time = _positions(_DIGIT, line, shape.time)
        self._data, self._read_data = data_reader(line, shape.data, shape.data_base)
        self._ignored = [index for span in shape.ignored for index in _positions(_WORD_CHARACTER, line, span)]
        ids = [range(*number.span) for number in shape.id]
        if not 0 < len(self._time) <= MAX_TIME_DIGITS or not all(0 < len(digits) <= MAX_ID_DIGITS for digits in ids):
            raise ValueError("too many digits")
        varying = [self._time, self._data, self._ignored, range(*shape.text), *ids]
        self._fixed = sorted(set(range(len(line))).difference(*varying))
        self._is_proven = False

    def parse(self, chars: Bytes) -> ParsedLines:
        """Return the fields of the lines in a `char_matrix`. At the first call, the template must be its first."""
        matches = (chars[self._fixed] == self._line[self._fixed, None]).all(axis=0)
        if self._ignored:
            matches &= is_alphanumeric(chars[self._ignored]).all(axis=0)
        stamp = self.shape.to_stamp(whole_numbers(chars[self._time], 10, matches))
        matches &= ~np.isnan(stamp)
        data = self._read_data(chars[self._data], matches)[: len(self.frame.data)]
        parsed = ParsedLines(matches, stamp, self._ids(chars, matches), data)
        self._is_proven |= (stamp[0], parsed.id[0], parsed.data[:, 0].tobytes()) == self.frame[:3]
        if not self._is_proven:
            matches[:] = False  # the shape does not tell the whole of this line's meaning
        return parsed

    def _ids(self, chars: Bytes, matches: Bools) -> NDArray[np.uint32]:
        parts = [whole_numbers(chars[slice(*span)], base, matches) for span, base in self.shape.id]
        number = self.shape.to_id(*parts)
        matches &= number <= MAX_EXTENDED_ID
        ids: NDArray[np.uint32] = number.astype(np.uint32)
        if self.frame.id & ~EXTENDED > MAX_STANDARD_ID:
            matches &= ids > MAX_STANDARD_ID  # such a template does not show whether a small id would be extended
        if self.frame.id & EXTENDED:
            return ids | np.uint32(EXTENDED)
        return ids | (ids > MAX_STANDARD_ID) * np.uint32(EXTENDED)


def _positions(pattern: re.Pattern[str], line: str, span: Span) -> list[int]:
    return [found.start() for found in pattern.finditer(line, *span)]
