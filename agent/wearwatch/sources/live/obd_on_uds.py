"""The same reads as UDS services, for cars under SAE J1979-2 that answer none of the OBD-II modes."""

from wearwatch.sources.live.obd_plan import ANSWER, STORED_CODES, VALUES, VIN

MAX_PIDS = 3  # identifiers of two bytes in one frame
_READ_DATA, _PID_PREFIX = 0x22, 0xF4
_REQUESTS = {
    STORED_CODES: bytes.fromhex("19 42 33 0C FF"),  # the emission system's confirmed and pending codes, of any severity
    VIN: bytes.fromhex("22 F8 02"),
}


def to_uds(request: bytes) -> bytes | None:
    """Return the UDS form of an OBD-II request. Misfires are not asked for, and pending codes come with the stored."""
    if request[0] == VALUES:
        return bytes([_READ_DATA]) + b"".join(bytes([_PID_PREFIX, pid]) for pid in request[1:])
    return _REQUESTS.get(request)


def is_uds_value(answer: bytes) -> bool:
    return answer.startswith(bytes([_READ_DATA + ANSWER, _PID_PREFIX]))


def as_mode_01(answer: bytes) -> bytes:
    """Return the beginning of a UDS answer as mode 01 would have given it. Only its first PID is converted."""
    return bytes([VALUES + ANSWER]) + answer[2:]
