"""Proprietary messages that go unread because their PGN comes only from another sender than their DBC names."""

from collections.abc import Iterable, Iterator

import numpy as np

from wearwatch.blocks import Frames
from wearwatch.decode.dbc_model import Dbc
from wearwatch.decode.j1939_ids import SENDER_BITS, is_proprietary, pgn_of

_PDU_FORMAT = 0xFF_0000


class OtherSenders:
    """Notes who sends the proprietary PGNs that these DBCs tie to a sender."""

    def __init__(self, dbcs: Iterable[Dbc]) -> None:
        self._tied = [
            message
            for dbc in dbcs
            for message in dbc.messages
            if message.j1939 and is_proprietary(message.id) and message.mask & SENDER_BITS
        ]
        self._pgns = {pgn_of(message.id) for message in self._tied}
        self._heard: set[int] = set()  # ids

    def note(self, frames: Frames) -> None:
        if self._tied:
            ids = np.unique(frames.id[frames.id & _PDU_FORMAT >= 0xEF_0000]).tolist()
            self._heard.update(id for id in ids if is_proprietary(id) and pgn_of(id) in self._pgns)

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each PGN that was heard, but from none of its senders."""
        read = {pgn_of(m.id) for m in self._tied if any(id & m.mask == m.id for id in self._heard)}
        for pgn, message in {pgn_of(message.id): message for message in reversed(self._tied)}.items():
            senders = sorted({id & SENDER_BITS for id in self._heard if pgn_of(id) == pgn})
            named = message.id & SENDER_BITS
            if senders and pgn not in read and named not in senders:
                yield (
                    f"{message.name} was not read: its DBC has PGN {pgn:X} from sender {named:02X}, and "
                    f"it came only from {', '.join(f'{sender:02X}' for sender in senders[:8])}. If that is the ECU "
                    "meant, correct the last byte of the message's id; FE stands for any sender."
                )
