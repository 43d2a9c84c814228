"""ISO-TP messages, put together by listening in. The log's own time drives the time-out."""

from dataclasses import dataclass

_SINGLE, _FIRST, _CONSECUTIVE = 0, 1, 2
_TIMEOUT_SECONDS = 2.0  # the sender waits up to 1 s for flow control, and the receiver 1 s more for the next frame


@dataclass(slots=True)
class _Session:
    size: int
    payload: bytes
    deadline: float
    last_frame: bytes
    next_number: int = 1


class IsoTpReassembler:
    """Reassembles the messages of several ECUs. Each has one transfer open at most, of at most 4,095 bytes."""

    def __init__(self) -> None:
        self._sessions: dict[int, _Session] = {}

    def take(self, time: float, ecu: int, data: bytes) -> bytes | None:
        """Return the payload that this frame completes, if any."""
        if len(data) < 2:
            return None
        kind = data[0] >> 4
        if kind == _SINGLE:
            return _single_frame_payload(data)
        if kind == _FIRST:
            self._begin(time, ecu, data)
        elif kind == _CONSECUTIVE:
            return self._continue(time, ecu, data)
        return None

    def _begin(self, time: float, ecu: int, data: bytes) -> None:
        self._sessions.pop(ecu, None)
        size = (data[0] & 0x0F) << 8 | data[1]
        if 8 <= len(data) <= size:
            self._sessions[ecu] = _Session(size, data[2:], time + _TIMEOUT_SECONDS, data)

    def _continue(self, time: float, ecu: int, data: bytes) -> bytes | None:
        session = self._sessions.get(ecu)
        if session is None or data == session.last_frame:
            return None
        del self._sessions[ecu]
        number = data[0] & 0x0F
        if time > session.deadline or number != session.next_number:
            return None
        payload = session.payload + data[1:]
        if len(payload) >= session.size:
            return payload[: session.size]
        if len(data) >= 8:  # only the last frame may be short
            self._sessions[ecu] = _Session(session.size, payload, time + _TIMEOUT_SECONDS, data, (number + 1) % 16)
        return None


def _single_frame_payload(data: bytes) -> bytes | None:
    size, start = data[0], 1
    if size == 0 and len(data) > 8:  # CAN FD has a byte for the size
        size, start = data[1], 2
    return data[start : start + size] if 0 < size <= len(data) - start else None
