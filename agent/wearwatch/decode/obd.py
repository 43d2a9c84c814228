"""OBD-II answers: cut into the records that obd2.dbc describes, or read as fault codes."""

from collections.abc import Iterable, Mapping

from wearwatch.blocks import EXTENDED
from wearwatch.decode.dbc_model import DbcSignal
from wearwatch.decode.vin import parse_vin

ANSWER_IDS = [(0x7E8, EXTENDED | 0x1FFF_FFF8), (EXTENDED | 0x18DA_F100, EXTENDED | 0x1FFF_FF00)]  # with their masks

_LIVE_DATA, _TEST_RESULTS = 0x41, 0x46
_UDS_DATA, _UDS_PID_PREFIX = 0x62, 0xF4  # under SAE J1979-2, PID xx is read as the UDS identifier F4xx
_FAULT_KINDS = {0x43: "stored", 0x47: "pending"}
_NO_ENGINE_SPEED = b"\x0c\xff\xff"  # as some ECUs answer while the engine is off; it would read as 16,384 rpm
_TEST_BYTES = 9
_VIN_ANSWERS = b"\x49\x02", b"\x62\xf8\x02"  # the first is followed by a count, so both have three bytes before the VIN
# UDS: the emission system's codes. After the header, each has a severity, the code, a type of failure and a status.
_UDS_FAULTS, _UDS_HEADER_BYTES, _UDS_FAULT_BYTES = b"\x59\x42\x33", 6, 5
_UDS_CODE_FORMATS = 0x00, 0x04  # those of SAE J2012, as in mode 03
_UDS_STATUS_BITS = {"stored": 0x08, "pending": 0x04}

# The number of data bytes of each mode 01 PID, sixteen PIDs to a row. 0 stands for one that is reserved or in doubt.
_TABLE = """
    4  4  2  2  1  1  1  1  1  1  1  1  2  1  1  1
    2  1  1  1  2  2  2  2  2  2  2  2  1  1  1  2
    4  2  2  2  4  4  4  4  4  4  4  4  1  1  1  1
    1  2  2  1  4  4  4  4  4  4  4  4  2  2  2  2
    4  4  2  2  2  1  1  1  1  1  1  1  1  2  2  4
    4  1  1  2  2  1  1  1  1  2  1  1  1  2  2  1
    4  1  1  2  5  2  5  3  7  7  5  5  5 11  9  3
   10  6  5  5  5  7  7  5  9  9  7  7  9  1  1 13
    4 41 41  9  1 10  5  5 13 41 41  7 17  1  1  7
    3  5  2  3 12  0  0  0  9  9  6  4 17  4  2  9
    4  9  2  9  4  4  4  0  0  0  0  0  0  0  0  0
"""
_LENGTHS = dict(enumerate(map(int, _TABLE.split()))) | {0xB2: 1, 0xC0: 4, 0xE0: 4}
# A fuel trim has a second byte on an engine with four banks. Those of the rear sensors are listed with one byte or two.
_TRIMS = (0x06, 0x07, 0x08, 0x09, 0x55, 0x56, 0x57, 0x58)
_LENGTH_TABLES = [_LENGTHS, _LENGTHS | dict.fromkeys(_TRIMS[4:], 2), _LENGTHS | dict.fromkeys(_TRIMS, 2)]


def records(answer: bytes) -> list[bytes]:
    """Return each PID or test result of an answer, laid out as if it had come alone in a frame."""
    mode, body = answer[0], answer[1:]
    if mode == _LIVE_DATA:
        parts = _pids(body)
    elif mode == _UDS_DATA:
        mode, parts = _LIVE_DATA, _uds_pids(body)
    elif mode == _TEST_RESULTS and len(body) % _TEST_BYTES == 0:
        results = [body[offset : offset + _TEST_BYTES] for offset in range(0, len(body), _TEST_BYTES)]
        parts = list({result[:2]: result for result in results}.values())
    else:
        return []
    return [bytes([len(part) + 1, mode]) + part for part in parts if part != _NO_ENGINE_SPEED]


def fault_lists(answer: bytes) -> dict[str, tuple[str, ...]]:
    """Return the codes of each kind, if this is a whole answer to mode 03 or 07, or to their UDS form."""
    if answer.startswith(_UDS_FAULTS):
        return _uds_fault_lists(answer)
    kind = _FAULT_KINDS.get(answer[0])
    if not kind or len(answer) % 2:
        return {}
    end = 2 + 2 * answer[1]
    if len(answer) < end or any(answer[end:]):
        return {}
    return {kind: _codes(answer[offset : offset + 2] for offset in range(2, end, 2))}


def vin_of(answer: bytes) -> str | None:
    return parse_vin(answer[3:]) if answer.startswith(_VIN_ANSWERS) else None


def pid_of(signal: DbcSignal) -> int | None:
    """Return the mode 01 PID that carries this signal of obd2.dbc, if one does."""
    mode, pid, *_ = (condition.values[0] for condition in signal.conditions)
    return pid if mode == _LIVE_DATA else None


def _uds_fault_lists(answer: bytes) -> dict[str, tuple[str, ...]]:
    """Return both kinds of list. The answer does not say which were asked for, and polling asks for both at once."""
    header, body = answer[:_UDS_HEADER_BYTES], answer[_UDS_HEADER_BYTES:]
    if len(header) < _UDS_HEADER_BYTES or header[-1] not in _UDS_CODE_FORMATS or len(body) % _UDS_FAULT_BYTES:
        return {}
    faults = [body[offset : offset + _UDS_FAULT_BYTES] for offset in range(0, len(body), _UDS_FAULT_BYTES)]
    return {kind: _codes(fault[1:3] for fault in faults if fault[4] & bit) for kind, bit in _UDS_STATUS_BITS.items()}


def _codes(pairs: Iterable[bytes]) -> tuple[str, ...]:
    """Return each fault code once, as it is written, from its two bytes."""
    numbers = [int.from_bytes(pair) for pair in pairs]
    return tuple(dict.fromkeys(f"{'PCBU'[n >> 14]}{n & 0x3FFF:04X}" for n in numbers if n not in (0, 0xFFFF)))


def _pids(body: bytes) -> list[bytes]:
    """Return each PID of a mode 01 answer, with its data.

    Nothing marks where one PID ends, so a table of lengths is trusted if it ends with the answer.
    """
    for lengths in _LENGTH_TABLES:
        parts = _split(body, lengths)
        if sum(map(len, parts)) == len(body):
            break
    else:
        parts = _split(body, _LENGTHS | dict.fromkeys(_TRIMS, 0))  # as far as the lengths are certain
    return list({part[0]: part for part in parts}.values())


def _uds_pids(body: bytes) -> list[bytes]:
    """Return each PID of a UDS answer, with its data, up to the first identifier that is no known PID."""
    parts = {}
    while len(body) > 2 and body[0] == _UDS_PID_PREFIX and (found := _split(body[1:], _LENGTHS)):
        parts[body[1]] = found[0]
        body = body[1 + len(found[0]) :]
    return list(parts.values())


def _split(body: bytes, lengths: Mapping[int, int]) -> list[bytes]:
    """Return the PIDs, each with its data, up to the first that has no known length or is cut short."""
    parts = []
    while body:
        length = lengths.get(body[0], 0)
        if not 0 < length < len(body):
            break
        parts.append(body[: length + 1])
        body = body[length + 1 :]
    return parts
