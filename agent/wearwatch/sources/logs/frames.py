"""What the readers of frame logs share: the limits of a frame, and the making of its id, data and time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import EXTENDED, Floats, Ints

MAX_STANDARD_ID = 0x7FF
MAX_EXTENDED_ID = 0x1FFF_FFFF
FD_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64)  # by DLC
BASE64 = 64
GLOBAL_ADDRESS = 255
MIN_BROADCAST_FORMAT = 240  # in a PGN with a lower high byte, the destination takes the place of the low byte

Bytes = NDArray[np.uint8]
Wholes = NDArray[np.unsignedinteger]


class LoggedFrame(NamedTuple):
    """One data frame, as a line of a log gives it."""

    stamp: float  # which the log's `Clock` makes into a time
    id: int
    data: bytes
    channel: str = ""
    follows_cut: bool = False  # the line also holds the start of a frame that was lost


def flagged_id(number: int, extended: bool) -> int:
    """Return the id as blocks hold it. Many loggers do not mark 29-bit ids, so the size counts too."""
    if not 0 <= number & ~EXTENDED <= MAX_EXTENDED_ID:
        raise ValueError("not a CAN id")
    return number | EXTENDED if extended or number > MAX_STANDARD_ID else number


def j1939_id(pgn: Any, source: Any, destination: Any = GLOBAL_ADDRESS, priority: Any = 6) -> Any:
    """Return the id that these parts make, or one too large if they make none. Each is a number or an array."""
    pgn, source, destination, priority = (
        part.astype(np.int64) if isinstance(part, np.ndarray) else part for part in (pgn, source, destination, priority)
    )
    needs_destination = (pgn >> 8 & 0xFF < MIN_BROADCAST_FORMAT) & (pgn & 0xFF == 0)
    number = priority << 26 | (pgn | needs_destination * destination) << 8 | source
    is_wrong = (pgn >> 18 | source >> 8 | destination >> 8 | priority >> 3) != 0
    return number & MAX_EXTENDED_ID | is_wrong * (MAX_EXTENDED_ID + 1)


def parse_data(cells: Sequence[str], length: int, base: int = 16) -> bytes:
    """Return the first `length` of these bytes. Raise ValueError if the line was cut before their end."""
    wanted = cells[:length]
    data = bytes.fromhex(" ".join(wanted)) if base == 16 else bytes(map(int, wanted))
    if len(data) != length or length > FD_LENGTHS[-1]:
        raise ValueError("cut")
    return data


def parse_decimal(text: str) -> float:
    """Return a number that has a decimal point or comma."""
    return float(text.replace(",", "."))


def with_decimals(numbers: Wholes, places: int) -> Floats:
    """Return the numbers over 10**places, to the very bit that `float` gives. Fingerprints depend on that."""
    values: Floats = numbers / float(10**places)
    if numbers.max(initial=0) > 2**53:  # these were rounded twice
        large = np.flatnonzero(numbers > 2**53)
        values[large] = [number / 10**places for number in numbers[large].tolist()]
    return values


def bytes_at(content: bytes, starts: Ints, width: int) -> Bytes:
    """Return a row of `width` bytes from each of these starts. Past the end of the content they are zero."""
    content = content.ljust(width, b"\0")
    last = len(content) - width
    windows = np.ndarray((last + 1,), f"V{width}", content, strides=(1,))
    rows: Bytes = windows[np.minimum(starts, last)].view(np.uint8).reshape(-1, width)
    for row in np.flatnonzero(starts > last):
        rows[row] = np.frombuffer(content[starts[row] :].ljust(width, b"\0"), np.uint8)
    return rows
