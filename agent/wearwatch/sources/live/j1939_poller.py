"""Requests for what a J1939 engine tells only when asked. They are sent only while it is heard running."""

import math

from wearwatch.blocks import EXTENDED
from wearwatch.signals import RUNNING_RPM
from wearwatch.sources.live.obd_poller import Outgoing

# To everyone, so that a long answer is broadcast and needs no handshake; from 251, the address of an on-board logger.
REQUEST_ID = EXTENDED | 0x18EAFFFB
ENGINE_SPEED_PGN, HOURS_PGN, VIN_PGN = 61444, 65253, 65260
SILENT_SECONDS = 1.0
HOURS_SECONDS = 15.0  # one answer may then be lost before the value goes stale
SLOW_PERIOD_SECONDS = 900.0


class J1939Poller:
    """Asks a running engine for its hours and VIN. It is told the time, and does no I/O."""

    def __init__(self) -> None:
        self.found_engine = False
        self._running_at = self._hours_due = self._vin_due = -math.inf
        self._unanswered = 0

    def hear(self, pgn: int, data: bytes, now: float) -> None:
        if pgn == HOURS_PGN:
            self._hours_due, self._unanswered = now + HOURS_SECONDS, 0
        elif len(data) == 8 and data[4] <= 0xFA:
            self.found_engine = True
            if int.from_bytes(data[3:5], "little") / 8 > RUNNING_RPM:
                self._running_at = now

    def request(self, now: float) -> Outgoing | None:
        """Return the request to send now, if any."""
        if now - self._running_at > SILENT_SECONDS:
            return None
        if now >= self._hours_due:
            self._hours_due = now + min(HOURS_SECONDS * 2**self._unanswered, SLOW_PERIOD_SECONDS)
            self._unanswered = min(self._unanswered + 1, 10)
            return Outgoing(REQUEST_ID, HOURS_PGN.to_bytes(3, "little"))
        if now >= self._vin_due:
            self._vin_due = now + SLOW_PERIOD_SECONDS
            return Outgoing(REQUEST_ID, VIN_PGN.to_bytes(3, "little"))
        return None
