"""Frames onto a python-can bus or into a candump log."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from threading import Event
from time import monotonic

import can
import numpy as np
from numpy.typing import NDArray

from sim_bus.encoding import Chunk

MAX_WAIT_SECONDS = 20  # nobody wants to sit through a night
SEND_TIMEOUT_SECONDS = 5
DIGITS = np.frombuffer(b"0123456789ABCDEF", np.uint8)


def play(chunks: Iterable[Chunk], bus: can.BusABC, speed: float = 1.0, stop: Event | None = None) -> None:
    """Send at `speed` times real time, or with `math.inf` as fast as possible, until the end or until `stop` is set.

    Frames carry the simulated time. Only a virtual bus opened with `preserve_timestamps=True` passes it on.
    """
    stop = stop or Event()
    due, before = monotonic(), None
    for chunk in chunks:
        data = chunk.data.tobytes()
        columns = zip(chunk.time.tolist(), chunk.id.tolist(), chunk.length.tolist(), strict=True)
        for row, (stamp, frame_id, length) in enumerate(columns):
            due += min((stamp - (before or stamp)) / speed, MAX_WAIT_SECONDS)
            before = stamp
            early = due - monotonic()
            if early > 0.001:
                stop.wait(early)
            if stop.is_set():
                return
            message = can.Message(timestamp=stamp, arbitration_id=frame_id, data=data[8 * row : 8 * row + length])
            bus.send(message, SEND_TIMEOUT_SECONDS)


def write_log(chunks: Iterable[Chunk], path: Path) -> None:
    """Write the frames as `candump -L` would, gzipped if the name ends in .gz. An existing file is never replaced."""
    with gzip.GzipFile(path, "xb", compresslevel=1, mtime=0) if path.suffix == ".gz" else path.open("xb") as log:
        for chunk in chunks:
            log.write(_lines(chunk))


def _lines(chunk: Chunk) -> bytes:
    """Return the chunk as lines of a candump log.

    Every line is laid out with 8 data bytes, and those past a frame's length are then left out.
    """
    text = np.tile(np.frombuffer(b"(0000000000.000000) can0 00000000#0000000000000000\n", np.uint8), (len(chunk), 1))
    micros = np.rint(chunk.time * 1e6).astype(np.int64)
    for column in (*range(17, 11, -1), *range(10, 0, -1)):
        micros, digit = np.divmod(micros, 10)
        text[:, column] = DIGITS[digit]
    text[:, 25:33] = _hex(chunk.id.astype(">u4").view(np.uint8).reshape(-1, 4))
    text[:, 34:50] = _hex(chunk.data)
    kept = np.ones(text.shape, bool)
    kept[:, 34:50] = np.arange(16) < 2 * chunk.length[:, None]
    return text[kept].tobytes()


def _hex(octets: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return DIGITS[np.stack([octets >> 4, octets & 15], axis=-1)].reshape(len(octets), -1)
