"""Parsing of many lines at once, where they have the shape of a template line that was parsed the plain way.

Lines of one shape differ only in their digits. They are laid out as a matrix with a row for each position in the line,
so that every step is arithmetic on long runs of bytes.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Bools, Floats, Ints
from wearwatch.sources.logs.frames import (
    BASE64,
    MAX_EXTENDED_ID,
    MAX_STANDARD_ID,
    Bytes,
    LoggedFrame,
    Wholes,
    bytes_at,
    with_decimals,
)

MAX_TIME_DIGITS = 19  # what 64 bits hold
MAX_ID_DIGITS = 10

Span = tuple[int, int]

_NOWHERE = (0, 0)
_LOWER_CASE = np.uint8(0x20)  # the bit that a small letter has
_DIGIT = re.compile("[0-9]")
_WORD_CHARACTER = re.compile("[0-9A-Za-z]")
_HEX_BYTES = re.compile("(?:0[xX])?([0-9A-Fa-f]+)")
_BASE64_ALPHABET = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_SEXTETS = bytes(_BASE64_ALPHABET.find(byte) % 256 for byte in range(256))  # 255 for any other character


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
        self._data = _data_positions(line, shape)
        self._ignored = [index for span in shape.ignored for index in _positions(_WORD_CHARACTER, line, span)]
        ids = [range(*number.span) for number in shape.id]
        if not 0 < len(self._time) <= MAX_TIME_DIGITS or not all(0 < len(digits) <= MAX_ID_DIGITS for digits in ids):
            raise ValueError("too many digits")
        varying = [self._time, self._data, self._ignored, range(*shape.text), *ids]
        self._fixed = sorted(set(range(len(line))).difference(*varying))

    def parse(self, chars: Bytes) -> ParsedLines:
        """Return the fields of the lines in a `char_matrix`, of which the template is the first."""
        matches = (chars[self._fixed] == self._line[self._fixed, None]).all(axis=0)
        if self._ignored:
            ignored = chars[self._ignored]
            matches &= (_is_within(ignored, "0", 10) | _is_within(ignored | _LOWER_CASE, "a", 26)).all(axis=0)
        stamp = self.shape.to_stamp(_join_digits(_digits(chars[self._time], 10, matches), 10))
        matches &= ~np.isnan(stamp)
        parsed = ParsedLines(matches, stamp, self._ids(chars, matches), self._bytes(chars, matches))
        if (stamp[0], parsed.id[0], parsed.data[:, 0].tobytes()) != self.frame[:3]:
            matches[:] = False  # the shape does not tell the whole of this line's meaning
        return parsed

    def _ids(self, chars: Bytes, matches: Bools) -> NDArray[np.uint32]:
        parts = [_join_digits(_digits(chars[slice(*span)], base, matches), base) for span, base in self.shape.id]
        number = self.shape.to_id(*parts)
        matches &= number <= MAX_EXTENDED_ID
        ids: NDArray[np.uint32] = number.astype(np.uint32)
        if self.frame.id & ~EXTENDED > MAX_STANDARD_ID:
            matches &= ids > MAX_STANDARD_ID  # such a template does not show whether a small id would be extended
        if self.frame.id & EXTENDED:
            return ids | np.uint32(EXTENDED)
        return ids | (ids > MAX_STANDARD_ID) * np.uint32(EXTENDED)

    def _bytes(self, chars: Bytes, matches: Bools) -> Bytes:
        length = len(self.frame.data)
        if self.shape.data_base == BASE64:
            return _from_base64(chars[self._data], matches)[:length]
        nibbles = _digits(chars[self._data], 16, matches)[: 2 * length]
        return nibbles[0::2] * np.uint8(16) + nibbles[1::2]


def char_matrix(chunk: bytes, starts: Ints, length: int) -> Bytes:
    """Return the lines of this length as a matrix, with a row for each position and a column for each line."""
    return np.ascontiguousarray(bytes_at(chunk, starts, length).T)


def _positions(pattern: re.Pattern[str], line: str, span: Span) -> list[int]:
    return [found.start() for found in pattern.finditer(line, *span)]


def _data_positions(line: str, shape: Shape) -> list[int]:
    """Return the positions of the data's digits. Raise ValueError if bytes have no fixed number of digits."""
    start, end = shape.data
    if shape.data_base == BASE64:
        return list(range(start, start + len(line[start:end].rstrip("="))))
    runs = [range(*found.span(1)) for found in _HEX_BYTES.finditer(line, start, end)]
    if shape.data_base != 16 or any(len(run) % 2 for run in runs):
        raise ValueError("not pairs of hex digits")
    return [index for run in runs for index in run]


def _is_within(chars: Bytes, first: str, count: int) -> Bools:
    return chars - np.uint8(ord(first)) < count


def _digits(chars: Bytes, base: int, matches: Bools) -> Bytes:
    """Return the values of these decimal or hex digits, and clear `matches` for the lines that have anything else."""
    if base == 10:
        digits = chars - np.uint8(ord("0"))
        matches &= digits.max(axis=0) < 10
        return digits
    is_letter = _is_within(chars | _LOWER_CASE, "a", 6)
    matches &= (is_letter | _is_within(chars, "0", 10)).all(axis=0)
    # The low bits of A to F are 1 to 6. A product with a mask is quicker than np.where.
    return (chars & 0x0F) + is_letter.view(np.uint8) * np.uint8(9)


def _from_base64(chars: Bytes, matches: Bools) -> Bytes:
    """Return the bytes that these characters spell, and clear `matches` for the lines that are not Base64."""
    count, lines = chars.shape
    sextets = np.zeros((count + -count % 4, lines), np.uint8)
    sextets[:count] = np.frombuffer(chars.tobytes().translate(_SEXTETS), np.uint8).reshape(count, lines)
    matches &= sextets.max(axis=0, initial=0) < 64
    data = np.empty((len(sextets) // 4 * 3, lines), np.uint8)
    data[0::3] = sextets[0::4] * np.uint8(4) | sextets[1::4] >> 4
    data[1::3] = sextets[1::4] * np.uint8(16) | sextets[2::4] >> 2
    data[2::3] = sextets[2::4] * np.uint8(64) | sextets[3::4]
    return data


def _join_digits(digits: Bytes, base: int) -> Wholes:
    """Return the number that each column of digits spells.

    Neighbouring digits are joined pairwise, and widened only as they grow, so most of the work is on narrow types.
    """
    parts: Wholes = digits
    for dtype in np.uint8, np.uint16, np.uint32, np.uint64, np.uint64:
        if len(parts) == 1:
            break
        odd = len(parts) % 2
        joined: Wholes = parts[1 - odd :: 2].astype(dtype)
        joined[odd:] += np.multiply(parts[odd::2], base, dtype=dtype)
        parts, base = joined, base * base
    number: Wholes = parts[0]
    return number
