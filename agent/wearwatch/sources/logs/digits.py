"""Numbers and bytes from the characters of many lines at once.

The characters are a matrix with a row for each position and a column for each line, so that every step is arithmetic on
long runs of bytes. A function that takes `matches` clears it for the lines whose characters are not what it reads.
"""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from wearwatch.blocks import Bools, Ints
from wearwatch.sources.logs.frames import BASE64, Bytes, Wholes, bytes_at

_LOWER_CASE = np.uint8(0x20)  # the bit that a small letter has
_HEX_BYTES = re.compile("(?:0[xX])?([0-9A-Fa-f]+)")
_BASE64_ALPHABET = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_SEXTETS = bytes(_BASE64_ALPHABET.find(byte) % 256 for byte in range(256))  # 255 for any other character


def char_matrix(chunk: bytes, starts: Ints, length: int) -> Bytes:
    """Return the lines of this length as a matrix, with a row for each position and a column for each line."""
    # Turning words and then taking them apart is twice as quick as turning bytes.
    words = _words(chunk, starts, length)
    chars = np.empty((len(words), 4, len(starts)), np.uint8)
    for index in range(4):
        chars[:, index] = words
        words >>= 8
    return chars.reshape(-1, len(starts))[:length]


def _words(chunk: bytes, starts: Ints, length: int) -> Wholes:
    """Return the lines as a matrix of four-byte words, with a column for each line."""
    first, count, width = int(starts[0]), len(starts), length + -length % 4
    if starts[-1] - first != (count - 1) * (length + 1):
        return bytes_at(chunk, starts, width).view("<u4").T.copy()
    # Lines that follow one another need no gathering, but for the last, whose words may run past the chunk.
    words, inner = np.empty((width // 4, count), "<u4"), count - 1
    words[:, :inner] = np.ndarray((width // 4, inner), "<u4", chunk, first, strides=(4, length + 1))
    words[:, inner:] = bytes_at(chunk, starts[inner:], width).view("<u4").T
    return words


def whole_numbers(chars: Bytes, base: int, matches: Bools) -> Wholes:
    """Return the number that each line's decimal or hex digits spell."""
    values, is_digit = _digits(chars, base)
    matches &= is_digit.all(axis=0)
    return _joined(values, base)


def is_alphanumeric(chars: Bytes) -> Bools:
    return _is_within(chars, "0", 10) | _is_within(chars | _LOWER_CASE, "a", 26)


def data_reader(line: str, span: tuple[int, int], base: int) -> tuple[list[int], Callable[[Bytes, Bools], Bytes]]:
    """Return the positions that hold a frame's data in lines like this one, and the function that reads them.

    It returns a row for each byte. Raise ValueError if data written like this cannot be read at once.
    """
    start, end = span
    if base == BASE64:
        return list(range(start, start + len(line[start:end].rstrip("=")))), _from_base64
    runs = [range(*found.span(1)) for found in _HEX_BYTES.finditer(line, start, end)]
    if not runs or (base == 16 and not any(len(run) % 2 for run in runs)):
        return [index for run in runs for index in run], _from_hex_pairs
    start, end = runs[0].start, runs[-1].stop
    while line[max(start - 2, 0) : start] == "  ":  # a longer number would take up this padding
        start -= 1
    separators = re.sub("[0-9A-Fa-f ]", "", line[start:end])
    if separators not in ("", separators[:1] * (len(runs) - 1)):
        raise ValueError("not a plain list of bytes")
    return list(range(start, end)), partial(_from_list, base=base, count=len(runs), separator=separators[:1])


def _from_hex_pairs(chars: Bytes, matches: Bools) -> Bytes:
    nibbles, is_digit = _digits(chars, 16)
    matches &= is_digit.all(axis=0)
    return nibbles[0::2] * np.uint8(16) + nibbles[1::2]


def _from_list(chars: Bytes, matches: Bools, base: int, count: int, separator: str) -> Bytes:
    """Return `count` bytes of any number of digits, between which stand spaces and any separator."""
    digits, is_digit = _digits(chars, base)
    is_last = is_digit.copy()
    is_last[:-1] &= ~is_digit[1:]
    is_sound = is_digit | (chars == ord(" "))
    if separator:
        is_sound[1:] = np.where(is_last[:-1], chars[1:] == ord(separator), is_sound[1:])
    values = np.multiply(digits, is_digit, dtype=np.uint16)
    for row in range(1, len(values)):
        values[row] += values[row - 1] * np.uint16(base) * is_digit[row]
    matches &= is_sound.all(axis=0) & is_digit[-1] & (values.max(axis=0) < 256) & (is_last.sum(axis=0) == count)
    if base == 16:  # more than two digits would be several bytes
        matches &= ~(is_digit[:-2] & is_digit[1:-1] & is_digit[2:]).any(axis=0)
    data = np.zeros((chars.shape[1], count), np.uint8)
    data[matches] = values.T[(is_last & matches).T].reshape(-1, count)
    return data.T


def _from_base64(chars: Bytes, matches: Bools) -> Bytes:
    count, lines = chars.shape
    sextets = np.zeros((count + -count % 4, lines), np.uint8)
    sextets[:count] = np.frombuffer(chars.tobytes().translate(_SEXTETS), np.uint8).reshape(count, lines)
    matches &= sextets.max(axis=0, initial=0) < 64
    data = np.empty((len(sextets) // 4 * 3, lines), np.uint8)
    data[0::3] = sextets[0::4] * np.uint8(4) | sextets[1::4] >> 4
    data[1::3] = sextets[1::4] * np.uint8(16) | sextets[2::4] >> 2
    data[2::3] = sextets[2::4] * np.uint8(64) | sextets[3::4]
    return data


def _is_within(chars: Bytes, first: str, count: int) -> Bools:
    return chars - np.uint8(ord(first)) < count


def _digits(chars: Bytes, base: int) -> tuple[Bytes, Bools]:
    """Return each character's value as a decimal or hex digit, and whether it is one."""
    values = chars - np.uint8(ord("0"))
    if base == 10:
        return values, values < 10
    is_letter = _is_within(chars | _LOWER_CASE, "a", 6)
    # The low bits of A to F are 1 to 6. A product with a mask is quicker than np.where.
    return (chars & 0x0F) + is_letter.view(np.uint8) * np.uint8(9), is_letter | (values < 10)


def _joined(digits: Bytes, base: int) -> Wholes:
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
