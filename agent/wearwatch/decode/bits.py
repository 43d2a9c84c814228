"""One signal out of many payloads at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wearwatch.blocks import Bools, Floats, Ints
from wearwatch.decode.dbc_model import BitField, DbcSignal

Bytes = NDArray[np.uint8]


@dataclass(frozen=True, slots=True)
class Payloads:
    """Occurrences of one message, from single frames or put together by a transport."""

    time: Floats
    address: Ints  # of the sender
    length: NDArray[np.uint8] | Ints
    data: Bytes

    @classmethod
    def of(cls, rows: list[tuple[float, int, bytes]]) -> Self:
        """Return the payloads of these rows of time, sender's address and bytes."""
        times, addresses, payloads = zip(*rows, strict=True)
        lengths = np.array([len(payload) for payload in payloads], np.int64)
        width = int(lengths.max())
        data = np.frombuffer(b"".join([payload.ljust(width, b"\0") for payload in payloads]), np.uint8)
        return cls(np.array(times, np.float64), np.array(addresses, np.int64), lengths, data.reshape(-1, width))


def read(signal: DbcSignal, payloads: Payloads, j1939: bool) -> tuple[Floats, Bools]:
    """Return the signal's value in each payload, and whether it is there and is a measurement."""
    field = signal.field
    last_byte = max([field.last_byte, *(condition.multiplexer.last_byte for condition in signal.conditions)])
    if last_byte >= payloads.data.shape[1]:
        return np.zeros(len(payloads.time)), np.zeros(len(payloads.time), np.bool_)
    valid = payloads.length > last_byte
    for condition in signal.conditions:
        selected = _integer(condition.multiplexer, payloads.data)
        if len(condition.values) == 1:
            valid &= selected == condition.values[0]
        else:
            valid &= np.isin(selected, condition.values)
    if field.floating:
        bits = _unsigned(field, payloads.data)
        with np.errstate(all="ignore"):
            floats = bits.view(np.float64) if field.bits == 64 else bits.astype(np.uint32).view(np.float32)
            values = floats.astype(np.float64) * signal.scale + signal.offset
        return values, valid & np.isfinite(values)
    raw = _integer(field, payloads.data)
    if j1939 and not field.signed:
        valid &= raw <= max(_max_valid_raw(field.bits), signal.max_raw or 0)
    return raw.astype(np.float64) * signal.scale + signal.offset, valid


def _max_valid_raw(bits: int) -> int:
    """Return the highest raw value that is a measurement. J1939 keeps the rest for "error" and "not available"."""
    if bits >= 8:
        return (0xFB << (bits - 8)) - 1
    return {1: 1, 2: 1, 4: 13}.get(bits, 2**bits - 2)


def _integer(field: BitField, data: Bytes) -> NDArray[np.uint64] | Ints:
    """Return the field in each row of `data`, signed if the field is."""
    bits = _unsigned(field, data)
    spare = 64 - field.bits
    return (bits << spare).view(np.int64) >> spare if field.signed else bits


def _unsigned(field: BitField, data: Bytes) -> NDArray[np.uint64]:
    """Return the field's bits in each row of `data`."""
    columns = range(field.start // 8, field.last_byte + 1)
    lowest, *higher = reversed(columns) if field.big_endian else columns
    shift = (field.start + 1 - field.bits) % 8 if field.big_endian else field.start % 8
    bits = data[:, lowest].astype(np.uint64)
    if shift:
        bits >>= shift
    for index, column in enumerate(higher, 1):
        bits |= data[:, column].astype(np.uint64) << (8 * index - shift)
    if (field.bits + shift) % 8:
        bits &= 2**field.bits - 1
    return bits
