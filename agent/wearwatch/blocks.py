"""What the stages hand one another: blocks of numpy columns. Times are seconds since 1970 UTC."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

EXTENDED = 0x8000_0000  # set in the id of a 29-bit frame, as in SocketCAN and DBC files
EARLIEST_DATE = 946_684_800  # the year 2000: a smaller time counts from power-on or midnight
MIN_JOINED_BYTES = 2**20  # of frames' data; larger blocks are hardly faster, and take more memory


@dataclass(frozen=True, slots=True)
class Frames:
    """CAN data frames in the order they came. Error and remote frames never get this far."""

    time: Floats
    id: NDArray[np.uint32]
    length: NDArray[np.uint8]  # in bytes
    data: NDArray[np.uint8]  # a row for each frame, 8 wide or 64 with CAN FD; bytes past `length` are zero
    channel: NDArray[np.uint8]  # an index into `channels`, which a source only ever appends to
    channels: tuple[str, ...] = ("",)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Ints | Bools) -> Self:
        return replace(
            self,
            time=self.time[rows],
            id=self.id[rows],
            length=self.length[rows],
            data=self.data[rows],
            channel=self.channel[rows],
        )


class Frame(NamedTuple):
    """One frame, for sources that cannot work in blocks."""

    time: float
    id: int
    data: bytes
    channel: int = 0


def pack(frames: list[Frame], channels: tuple[str, ...] = ("",)) -> Frames:
    lengths = np.array([len(frame.data) for frame in frames], np.uint8)
    width = 64 if lengths.max(initial=0) > 8 else 8
    data = b"".join([frame.data.ljust(width, b"\0") for frame in frames])
    return Frames(
        time=np.array([frame.time for frame in frames], np.float64),
        id=np.array([frame.id for frame in frames], np.uint32),
        length=lengths,
        data=np.frombuffer(data, np.uint8).reshape(-1, width),
        channel=np.array([frame.channel for frame in frames], np.uint8),
        channels=channels,
    )


@dataclass(frozen=True, slots=True)
class Rows:
    """Rows of a signal table, in standard units. NaN is no sample."""

    time: Floats
    columns: Mapping[str, Floats]
    hold_seconds: float = 0  # for which a row holds, in a table whose rows are far apart

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Ints | Bools) -> Self:
        return replace(self, time=self.time[rows], columns={name: cells[rows] for name, cells in self.columns.items()})

    @classmethod
    def joined(cls, blocks: list[Self]) -> Self:
        """Return one table's blocks as one."""
        columns = {name: np.concatenate([block.columns[name] for block in blocks]) for name in blocks[0].columns}
        return cls(np.concatenate([block.time for block in blocks]), columns)


Block = Frames | Rows


def concatenate(blocks: Sequence[Frames]) -> Frames:
    """Return the blocks as one, as wide as the widest."""
    if len(blocks) == 1:
        return blocks[0]
    width = max(block.data.shape[1] for block in blocks)
    data = [b.data if b.data.shape[1] == width else np.pad(b.data, ((0, 0), (0, width - 8))) for b in blocks]
    return Frames(
        time=np.concatenate([block.time for block in blocks]),
        id=np.concatenate([block.id for block in blocks]),
        length=np.concatenate([block.length for block in blocks]),
        data=np.concatenate(data),
        channel=np.concatenate([block.channel for block in blocks]),
        channels=blocks[-1].channels,
    )


def joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield one log's blocks with its frames gathered into large ones, since each block has a price at every stage."""
    gathered: list[Frames] = []
    for block in blocks:
        if gathered and (isinstance(block, Rows) or block.data.shape[1] != gathered[0].data.shape[1]):
            yield _take_all(gathered)
        if isinstance(block, Rows):
            yield block
            continue
        gathered.append(block)
        if sum(frames.data.nbytes for frames in gathered) >= MIN_JOINED_BYTES:
            yield _take_all(gathered)
    if gathered:
        yield _take_all(gathered)


def _take_all(gathered: list[Frames]) -> Frames:
    """Return these blocks as one, and empty the list."""
    whole = concatenate(gathered)
    gathered.clear()
    return whole


@dataclass(frozen=True, slots=True)
class Series:
    """Valid, finite samples of one signal, in time order."""

    time: Floats
    value: Floats
    sender: Ints | None = None  # who sent each sample; a lower number is preferred
    hold_seconds: float = 0  # as in `Rows`

    def __getitem__(self, rows: slice | Ints | Bools) -> "Series":
        sender = None if self.sender is None else self.sender[rows]
        return Series(self.time[rows], self.value[rows], sender, self.hold_seconds)


@dataclass(frozen=True, slots=True)
class FaultList:
    """All that one sender says is wrong at one moment. An empty list says that nothing is."""

    time: float
    source: int
    codes: tuple[str, ...]
    red_lamp: bool = False
    kind: str = "active"  # a list speaks only for its own kind: OBD-II has "stored" and "pending"
    in_doubt: frozenset[str] = frozenset()  # those of the codes whose SPN may be in an older layout


@dataclass(frozen=True, slots=True)
class Notice:
    """Trouble with the agent or its sensors. It becomes an `agent` alert when its subject's level changes."""

    time: float
    subject: str
    level: str  # "watch", "service", or "ok" to clear
    message: str


@dataclass(slots=True)
class Samples:
    """All that was learned from one block. A signal with no sample in the block is left out."""

    signals: dict[str, Series] = field(default_factory=dict)
    rejected: dict[str, Series] = field(default_factory=dict)  # from absent, stuck or senseless sensors
    counted: dict[str, Series] = field(default_factory=dict)  # by a sparse table's counters; NaN where they cannot tell
    faults: list[FaultList] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    vin: str | None = None
