"""Values to CAN frames, many at a time, by the layouts that cantools reads from the shipped DBC files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cantools
import numpy as np
from cantools.database.can import Database, Message
from numpy.typing import NDArray

from sim_bus.route import Floats, Ints

ENGINE, NODE = ("j1939", 0x00), ("sensor_node", 0x80)  # a DBC and a source address
AIR_SYSTEM = ("j1939", 0x30)
FRAME_SECONDS = 0.0006  # what one frame takes at 250 kbit/s
ALL_ONES = 2**64 - 1


@dataclass(frozen=True, slots=True)
class Chunk:
    """Frames as columns. Every id is a 29-bit one."""

    time: Floats
    id: NDArray[np.uint32]
    length: NDArray[np.uint8]
    data: NDArray[np.uint8]  # 8 bytes for each frame, zero past its length

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Ints) -> "Chunk":
        return Chunk(self.time[rows], self.id[rows], self.length[rows], self.data[rows])


def merged(chunks: Iterable[Chunk]) -> Chunk:
    """Return the frames of all the chunks as one, in time order."""
    joined = Chunk(*map(np.concatenate, zip(*((c.time, c.id, c.length, c.data) for c in chunks), strict=True)))
    return joined[np.argsort(joined.time, kind="stable")]


def repeated(time: Floats, frame_id: int, data: bytes) -> Chunk:
    """Return the same frame at each of the times."""
    return _chunk(time, frame_id, len(data), np.full(len(time), int.from_bytes(data, "little"), np.uint64))


@cache
def database(name: str) -> Database:
    """Return a shipped DBC.

    It is found by path, since importing `wearwatch.dbc` would run wearwatch's code. A wheel and a checkout differ.
    """
    top = Path(__file__).parent.parent
    installed = top / "wearwatch" / "dbc" / f"{name}.dbc"
    loaded = cantools.database.load_file(
        installed if installed.exists() else top / "dbc" / f"{name}.dbc", encoding="utf-8"
    )
    assert isinstance(loaded, Database)
    return loaded


def encode(sender: tuple[str, int], time: Floats, values: Mapping[str, Floats]) -> list[Chunk]:
    """Return every message that carries one of the values, each at all the times, one just after another."""
    dbc, address = sender
    messages = [m for m in database(dbc).messages if any(signal.name in values for signal in m.signals)]
    return [
        _chunk(time + turn * FRAME_SECONDS, message.frame_id & ~0xFF | address, message.length, _bits(message, values))
        for turn, message in enumerate(messages)
    ]


def _bits(message: Message, values: Mapping[str, Floats]) -> NDArray[np.uint64]:
    """Return each frame's data as one 64-bit number.

    Both DBCs are little-endian throughout. A bit that no value uses is a one: "not available".
    """
    flipped = np.zeros(1, np.uint64)
    for signal in message.signals:
        if signal.name in values:
            mask = (1 << signal.length) - 1
            if signal.is_signed:
                low, high = -(mask + 1) // 2, mask // 2
            else:
                low, high = 0, (0xFB << signal.length - 8) - 1  # J1939 keeps the values above for flags
            raw = np.clip(np.rint((values[signal.name] - signal.offset) / signal.scale), low, high).astype(np.int64)
            flipped = flipped | (~raw & mask).astype(np.uint64) << np.uint64(signal.start)
    return ~flipped


def _chunk(time: Floats, frame_id: int, length: int, bits: NDArray[np.uint64]) -> Chunk:
    data = (bits & np.uint64(ALL_ONES >> 8 * (8 - length))).astype("<u8").view(np.uint8).reshape(-1, 8)
    return Chunk(time, np.full(len(time), frame_id, np.uint32), np.full(len(time), length, np.uint8), data)
