"""Requests for what a J1939 vehicle tells only when asked. They are sent only while it is heard running or driving."""

import math
from collections.abc import Collection

from wearwatch.blocks import Frames
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM
from wearwatch.sources.live.j1939_address import AddressClaim
from wearwatch.sources.live.port import Outgoing
from wearwatch.sources.live.status import Problem

HOURS_PGN, VIN_PGN = 65253, 65260
ANNOUNCEMENT_PGN, BAM = 0xECFF, 32  # transport control to everyone, and its first byte when a long message follows
SILENT_SECONDS = 1.0
SWITCHED_OFF_SECONDS = 5.0  # with no speed for this long, the nodes will claim their addresses anew
MAX_PERIOD_SECONDS = 900.0

# How often each message is asked for. No value holds for more than a minute.
PERIOD_SECONDS = {
    HOURS_PGN: 15.0,  # one answer may then be lost before the value goes stale
    VIN_PGN: MAX_PERIOD_SECONDS,
    65196: 30.0,  # brake linings
    64891: 30.0,  # the particulate filter's soot and ash
    64606: 30.0,  # a traction battery's health
    65258: 30.0,  # axle weights
    65136: 30.0,  # the vehicle's weight
    65216: 30.0,  # service distance
}
# The messages that show a vehicle in use: where the speed's two bytes begin, and the raw value that it must exceed.
_SPEEDS = {
    61444: (3, RUNNING_RPM * 8),  # the engine's
    65265: (1, DRIVING_KMH * 256),  # the wheels'
    65132: (6, DRIVING_KMH * 256),  # the tachograph's
}
NO_ADDRESS = Problem(
    "settings",
    "every J1939 address that the agent may use is taken, so nothing is requested; set `poll = false` for this bus",
    advisory=True,
)


class J1939Poller:
    """Asks a vehicle in use for its hours, its VIN and the wanted PGNs. It is told the time, and does no I/O."""

    def __init__(self, pgns: Collection[int], identity: int = 0) -> None:
        self.address = AddressClaim(identity)
        self.found_vehicle = False
        self._in_use_at = self._speed_at = -math.inf
        self._due = {pgn: -math.inf for pgn in PERIOD_SECONDS if pgn in (HOURS_PGN, VIN_PGN, *pgns)}
        self._unanswered = dict.fromkeys(self._due, 0)
        self.listens_to = [*_SPEEDS, *self._due, ANNOUNCEMENT_PGN]

    def problem(self) -> Problem | None:
        return NO_ADDRESS if self.address.has_failed else None

    def hear_nodes(self, frames: Frames, now: float) -> Outgoing | None:
        """Take in all of a step's frames, before `hear`. Returns the address claim, if a node has asked for it."""
        if now - self._speed_at > SWITCHED_OFF_SECONDS:
            self.address.forget()
            self._speed_at = math.inf  # once: claims come before the first speed
        return self.address.hear(frames, now)

    def hear(self, pgn: int, data: bytes, now: float) -> bool:
        """Take in a frame of a PGN that it listens to, and return whether that is one that it asks for."""
        if pgn in _SPEEDS and len(data) == 8:
            self._speed_at = now
            start, in_use_above = _SPEEDS[pgn]
            if data[start + 1] <= 0xFA:
                self.found_vehicle = True
                if int.from_bytes(data[start : start + 2], "little") > in_use_above:
                    self._in_use_at = now
        if pgn == ANNOUNCEMENT_PGN and len(data) == 8 and data[0] == BAM:
            pgn = int.from_bytes(data[5:], "little")
        if pgn not in self._due:
            return False
        self._due[pgn], self._unanswered[pgn] = now + PERIOD_SECONDS[pgn], 0
        return True

    def request(self, now: float) -> Outgoing | None:
        """Return the request that has been due for longest, if any, or the address claim that must come first."""
        pgn = min(self._due, key=self._due.__getitem__)
        if now - self._in_use_at > SILENT_SECONDS or now < self._due[pgn]:
            return None
        request = self.address.request(pgn, now)
        if not request:
            return self.address.claim(now)
        self._due[pgn] = now + min(PERIOD_SECONDS[pgn] * 2 ** self._unanswered[pgn], MAX_PERIOD_SECONDS)
        self._unanswered[pgn] = min(self._unanswered[pgn] + 1, 10)
        return request
