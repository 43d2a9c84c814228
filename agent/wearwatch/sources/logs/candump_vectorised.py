"""Vectorised parsing of candump lines that have the same shape as a template line, which was parsed the plain way.

Lines of one shape differ only in their digits. They are laid out as a matrix with a row for each position in the line,
so that every step is arithmetic on long runs of bytes.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Bools, Floats, Ints
from wearwatch.sources.logs.candump_line import base_time
from wearwatch.sources.logs.frames import MAX_EXTENDED_ID, MAX_STANDARD_ID

Bytes = NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class ParsedLines:
    """The fields of every line, which mean something only where the line `matches` the template."""

    matches: Bools
    time: Floats
    id: NDArray[np.uint32]
    data: Bytes  # a row for each byte of the frame


def char_matrix(chunk: bytes, starts: Ints, length: int) -> Bytes:
    """Return the lines of this length as a matrix, with a row for each position and a column for each line."""
    windows = np.ndarray((len(chunk) - length + 1,), f"V{length}", chunk, strides=(1,))
    return np.ascontiguousarray(windows[starts].view(np.uint8).reshape(-1, length).T)


def parse_matching(template: re.Match[bytes], chars: Bytes) -> ParsedLines:
    """Return the fields of the lines in `chars`, taken from where the template has them."""
    time_indices = [*range(*template.span("seconds")), *range(*template.span("fraction"))]
    id_indices = list(range(*template.span("id")))
    data_indices = [
        index for index in range(*template.span("data")) if not template.string[index : index + 1].isspace()
    ]
    free_indices = range(*template.span("ascii")) if "ascii" in template.re.groupindex else range(0)
    fixed = sorted(set(range(len(chars))).difference(time_indices, id_indices, data_indices, free_indices))

    matches = (chars[fixed] == np.frombuffer(template.string, np.uint8)[fixed, None]).all(axis=0)
    digits = chars[time_indices] - np.uint8(ord("0"))
    matches &= digits.max(axis=0) < 10
    letters = chars[id_indices + data_indices]
    matches &= ((letters - np.uint8(ord("0")) < 10) | ((letters | 0x20) - np.uint8(ord("a")) < 6)).all(axis=0)
    # The low bits of A to F are 1 to 6. Here and for the flag below, a product with a mask is quicker than np.where.
    nibbles = (letters & 0x0F) + (letters > ord("9")).view(np.uint8) * np.uint8(9)

    number = _join_digits(nibbles[: len(id_indices)], 16).astype(np.uint32)
    matches &= number <= MAX_EXTENDED_ID
    extended = len(id_indices) == 8 or number > MAX_STANDARD_ID
    data = nibbles[len(id_indices) :]
    return ParsedLines(
        matches=matches,
        time=base_time(template) + _join_digits(digits, 10).astype(np.float64) / 10 ** len(template["fraction"] or b""),
        id=number | extended * np.uint32(EXTENDED),
        data=data[0::2] * np.uint8(16) + data[1::2],
    )


def _join_digits(digits: Bytes, base: int) -> NDArray[np.unsignedinteger]:
    """Return the number that each column of digits spells.

    Neighbouring digits are joined pairwise, and widened only as they grow, so most of the work is on narrow types.
    """
    parts: NDArray[np.unsignedinteger] = digits
    for dtype in np.uint8, np.uint16, np.uint32, np.uint64, np.uint64:
        if len(parts) == 1:
            break
        odd = len(parts) % 2
        joined: NDArray[np.unsignedinteger] = parts[1 - odd :: 2].astype(dtype)
        joined[odd:] += np.multiply(parts[odd::2], base, dtype=dtype)
        parts, base = joined, base * base
    number: NDArray[np.unsignedinteger] = parts[0]
    return number
