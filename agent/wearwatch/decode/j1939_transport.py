"""J1939 messages of more than 8 bytes, put together by listening in. The log's own time drives the time-outs."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, field

from wearwatch.decode.j1939_ids import GLOBAL_ADDRESS

CONTROL_PGN = 60416
DATA_PGN = 60160
MAX_SESSIONS = 128

_RTS, _CTS, _BAM, _ABORT = 16, 17, 32, 255
_BROADCAST_TIMEOUT_SECONDS = 0.75
_CONNECTION_TIMEOUT_SECONDS = 1.25

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Session:
    pgn: int
    size: int
    count: int  # of packets
    deadline: float
    packets: dict[int, bytes] = field(default_factory=dict)


class J1939Reassembler:
    """Reassembles broadcast (BAM) and one-to-one (RTS/CTS) transfers of the given PGNs, on one bus."""

    def __init__(self, pgns: Collection[int]) -> None:
        self._pgns = pgns
        self._sessions: dict[tuple[int, int], _Session] = {}  # by sender and receiver
        self._warned = False

    def control(self, time: float, sender: int, receiver: int, data: bytes) -> None:
        """Take in a connection management (TP.CM) frame."""
        if len(data) != 8:
            return
        kind, pgn = data[0], int.from_bytes(data[5:], "little")
        if kind in (_RTS, _BAM):
            self._sessions.pop((sender, receiver), None)  # whatever follows belongs to the new message
            size, count = data[1] | data[2] << 8, data[3]
            if pgn in self._pgns and size and count == (size + 6) // 7 and self._has_room(time):
                self._sessions[sender, receiver] = _Session(pgn, size, count, time + _timeout(receiver))
        elif kind == _CTS:
            session = self._sessions.get((receiver, sender))
            if session and session.pgn == pgn and time <= session.deadline:
                session.deadline = time + _CONNECTION_TIMEOUT_SECONDS
                if data[1]:  # the receiver may ask for packets again, and then the new ones count
                    for number in range(data[2], min(data[2] + data[1], session.count + 1)):
                        session.packets.pop(number, None)
        elif kind == _ABORT:
            for ends in (sender, receiver), (receiver, sender):
                session = self._sessions.get(ends)
                if session and session.pgn == pgn:
                    del self._sessions[ends]

    def packet(self, time: float, sender: int, receiver: int, data: bytes) -> tuple[int, bytes] | None:
        """Take in a data (TP.DT) frame. Return the PGN and payload of the message that it completes, if any."""
        session = self._sessions.get((sender, receiver))
        if not session or not 1 < len(data) <= 8 or not 0 < data[0] <= session.count:
            return None
        number, content, packets = data[0], data[1:], session.packets
        if len(content) < 7 and len(content) < session.size - 7 * (number - 1):
            return None
        known = packets.get(number)
        if time > session.deadline or known not in (None, content):
            # A repeat that differs is from a later message whose announcement was lost. Joining the two invents codes.
            del self._sessions[sender, receiver]
        elif known is None:
            packets[number] = content
            session.deadline = time + _timeout(receiver)
            if len(packets) == session.count:
                del self._sessions[sender, receiver]
                return session.pgn, b"".join(map(packets.__getitem__, sorted(packets)))[: session.size]
        return None

    def _has_room(self, time: float) -> bool:
        if len(self._sessions) >= MAX_SESSIONS:
            self._sessions = {ends: session for ends, session in self._sessions.items() if time <= session.deadline}
        if len(self._sessions) >= MAX_SESSIONS and not self._warned:
            self._warned = True
            log.warning("more than %d J1939 transfers are open at once; new ones are ignored", MAX_SESSIONS)
        return len(self._sessions) < MAX_SESSIONS


def _timeout(receiver: int) -> float:
    return _BROADCAST_TIMEOUT_SECONDS if receiver == GLOBAL_ADDRESS else _CONNECTION_TIMEOUT_SECONDS
