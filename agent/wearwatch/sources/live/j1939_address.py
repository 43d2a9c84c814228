"""Claiming a J1939 address to send from, and giving it up to any node that wants it."""

import math

import numpy as np

from wearwatch.blocks import EXTENDED, Frames
from wearwatch.decode.j1939_ids import GLOBAL_ADDRESS, NULL_ADDRESS
from wearwatch.sources.live.port import Outgoing

# That of an on-board logger, then some of those for nodes that choose their own. Sensor nodes have 128 to 143.
ADDRESSES = (251, *range(144, 160))
CLAIM_ID, REQUEST_ID = EXTENDED | 0x18EEFF00, EXTENDED | 0x18EAFF00  # to everyone; the sender's address is added
CLAIM_PGN = (60928).to_bytes(3, "little")
# The NAME: able to take any address, of no industry group or maker, and by function an on-board data logger.
NAME, IDENTITY_BITS = 1 << 63 | 130 << 40, 21
CONTEST_SECONDS = 0.25  # rivals have this long to answer a claim
ECHO_SECONDS = 0.5  # some adapters hand back what they have sent


class AddressClaim:
    """The agent's address on one bus. It is told the time, and does no I/O.

    J1939 lets the lower NAME keep a contested address. The agent yields even to a higher one, and to a node that only
    sends from the address, so that it never pushes one of the vehicle's own nodes off.
    """

    def __init__(self, identity: int = 0) -> None:
        self._name = (NAME | identity % (1 << IDENTITY_BITS)).to_bytes(8, "little")
        self._taken = np.zeros(256, np.bool_)
        self._address: int | None = None  # NULL_ADDRESS once it has said that none is free
        self._claimed_at = self._answered_at = self._requested_at = -math.inf

    @property
    def has_failed(self) -> bool:
        """Whether every address that it may use is taken."""
        return self._address == NULL_ADDRESS

    def release(self) -> None:
        """Drop the address, because its claim may not have gone out."""
        self._address = None

    def forget(self) -> None:
        """Start afresh, as the other nodes do when the ignition is switched on."""
        self._address = None
        self._taken[:] = False

    def hear(self, frames: Frames, now: float) -> Outgoing | None:
        """Take note of the addresses in use, and return the claim again if a node has asked for it."""
        ids = frames.id
        is_foreign = ids >= EXTENDED
        if self._address is not None:
            for row in np.flatnonzero(ids == CLAIM_ID | self._address):
                is_foreign[row] = bytes(frames.data[row, :8]) != self._name
            if now - self._requested_at < ECHO_SECONDS:
                is_foreign &= ids != REQUEST_ID | self._address
        self._taken[ids[is_foreign] & 0xFF] = True
        if self._address in ADDRESSES and self._taken[self._address]:
            self._address = None
        if self._address is None or now - self._answered_at < CONTEST_SECONDS:
            return None
        for row in np.flatnonzero(ids & 0x83FF_0000 == REQUEST_ID & 0x83FF_0000):
            if ids[row] >> 8 & 0xFF in (GLOBAL_ADDRESS, self._address) and bytes(frames.data[row, :3]) == CLAIM_PGN:
                self._answered_at = now
                return Outgoing(CLAIM_ID | self._address, self._name)
        return None

    def claim(self, now: float) -> Outgoing | None:
        """Return the claim to send, if it has no address yet. From the null address, that says "cannot claim"."""
        if self._address is not None:
            return None
        self._address = next((address for address in ADDRESSES if not self._taken[address]), NULL_ADDRESS)
        self._claimed_at = now
        return Outgoing(CLAIM_ID | self._address, self._name)

    def request(self, pgn: int, now: float) -> Outgoing | None:
        """Return the request for this PGN, or None until a claim has stood uncontested.

        It goes to everyone, so that a long answer is broadcast and needs no handshake.
        """
        if self._address is None or self.has_failed or now - self._claimed_at < CONTEST_SECONDS:
            return None
        self._requested_at = now
        return Outgoing(REQUEST_ID | self._address, pgn.to_bytes(3, "little"))
