"""What a DBC says, as plain data: where each signal lies in which message."""

from dataclasses import dataclass

WHOLE_ID = 0x9FFF_FFFF  # a mask over all 29 bits and the EXTENDED flag


@dataclass(frozen=True, slots=True)
class BitField:
    """A run of bits in a message. `start` is numbered as in a DBC."""

    start: int
    bits: int
    big_endian: bool = False
    signed: bool = False
    floating: bool = False

    @property
    def last_byte(self) -> int:
        bits_before = 7 - self.start % 8 if self.big_endian else self.start % 8
        return self.start // 8 + (bits_before + self.bits - 1) // 8


@dataclass(frozen=True, slots=True)
class MultiplexCondition:
    """A condition of a multiplexed signal: it is there only while its multiplexer has one of these raw values."""

    multiplexer: BitField
    values: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class DbcSignal:
    """A number in a message, whose value is its field times `scale`, plus `offset`."""

    name: str
    unit: str
    field: BitField
    scale: float = 1.0
    offset: float = 0.0
    conditions: tuple[MultiplexCondition, ...] = ()
    is_multiplexer: bool = False
    range: tuple[float, float] | None = None  # as declared
    max_raw: int | None = None  # valid up to here, even where J1939 would mean "error" or "not available"


@dataclass(frozen=True, slots=True)
class DbcMessage:
    """A message's layout. A frame is this message if its id, under `mask`, equals `id`."""

    name: str
    id: int
    mask: int
    signals: tuple[DbcSignal, ...]

    @property
    def j1939(self) -> bool:
        return self.mask != WHOLE_ID


@dataclass(frozen=True, slots=True)
class Dbc:
    """The messages of one file."""

    name: str
    messages: tuple[DbcMessage, ...]
