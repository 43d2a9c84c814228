"""One channel's frames, sorted into the messages that are wanted of it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from wearwatch.blocks import EXTENDED, FaultList, Frames, Ints
from wearwatch.decode import obd
from wearwatch.decode.bits import Payloads
from wearwatch.decode.catalogue import J1939, OBD, Binding
from wearwatch.decode.isotp import IsoTpReassembler
from wearwatch.decode.j1939 import DM1_PGN, VIN_PGN, active_faults
from wearwatch.decode.j1939_ids import GLOBAL_ADDRESS, id_of, pgn_mask, pgn_of
from wearwatch.decode.j1939_transport import CONTROL_PGN, DATA_PGN, J1939Reassembler
from wearwatch.decode.vin import parse_vin

_CONTROL, _DATA = id_of(CONTROL_PGN), id_of(DATA_PGN)


@dataclass(slots=True)
class ChannelContents:
    """What one channel's frames of one block held."""

    messages: list[tuple[list[Binding], Payloads]] = field(default_factory=list)
    faults: list[FaultList] = field(default_factory=list)
    vins: list[tuple[float, int, str]] = field(default_factory=list)  # with their time and sender


class ChannelDecoder:
    """Picks the wanted messages out of one channel's frames, and reassembles the long ones."""

    def __init__(self, entries: Collection[str], wanted: Iterable[Binding]) -> None:
        self._obd = OBD in entries
        self._j1939 = J1939 in entries
        self._obd_bindings: list[Binding] = []
        self._routes: dict[int, dict[int, list[Binding]]] = {}  # by mask, then by id
        self._pgns = {DM1_PGN, VIN_PGN} if self._j1939 else set()
        for binding in wanted:
            message = binding.message
            if binding.entry == OBD and self._obd:
                self._obd_bindings.append(binding)
            elif binding.entry in entries:
                self._routes.setdefault(message.mask, {}).setdefault(message.id, []).append(binding)
                if message.j1939:
                    self._pgns.add(pgn_of(message.id))
        # Frames that are read one by one, in order, because each depends on those before it or gives no number.
        pgns = [CONTROL_PGN, DATA_PGN] if self._pgns else []
        if self._j1939:
            pgns.append(DM1_PGN)
        self._j1939_ids = [(id_of(pgn), pgn_mask(id_of(pgn))) for pgn in pgns]
        self.pause()

    def pause(self) -> None:
        self._transport = J1939Reassembler(self._pgns)
        self._isotp = IsoTpReassembler()

    def filters(self) -> list[tuple[int, int]]:
        routed = [(id, mask) for mask, routes in self._routes.items() for id in routes]
        obd_ids = obd.ANSWER_IDS if self._obd else []
        return sorted({*routed, *self._j1939_ids, *obd_ids})

    def decode(self, frames: Frames) -> ChannelContents:
        """Return the wanted messages, fault lists and VINs that these frames hold or complete."""
        contents = ChannelContents()
        ids = np.sort(frames.id)
        ids = np.append(ids[:-1][ids[:-1] != ids[1:]], ids[-1:])  # np.unique is several times slower
        for mask, routes in self._routes.items():
            present = routes.keys() & (ids & mask).tolist()
            if present:
                masked = frames.id & mask
                for id in sorted(present):
                    bindings = routes[id]
                    payloads = _payloads(frames, np.flatnonzero(masked == id), bindings[0].message.j1939)
                    contents.messages.append((bindings, payloads))
        self._decode_j1939(_matching(frames, ids, self._j1939_ids), contents)
        if self._obd:
            self._decode_obd(_matching(frames, ids, obd.ANSWER_IDS), contents)
        return contents

    def _decode_j1939(self, frames: Iterable[tuple[float, int, bytes]], contents: ChannelContents) -> None:
        long_messages = defaultdict(list)
        for time, id, data in frames:
            kind, receiver, sender = id & 0x83FF_0000, id >> 8 & 0xFF, id & 0xFF
            if sender == GLOBAL_ADDRESS or len(data) > 8:
                continue
            if kind == _CONTROL:
                self._transport.control(time, sender, receiver, data)
                continue
            whole = self._transport.packet(time, sender, receiver, data) if kind == _DATA else (DM1_PGN, data)
            if not whole:
                continue
            pgn, payload = whole
            if pgn == DM1_PGN and self._j1939 and (faults := active_faults(payload)):
                contents.faults.append(FaultList(time, sender, faults.codes, faults.red_lamp, in_doubt=faults.in_doubt))
            elif pgn == VIN_PGN and self._j1939 and (vin := parse_vin(payload)):
                contents.vins.append((time, sender, vin))
            if kind == _DATA:
                whole_id = id_of(pgn, sender, receiver)
                for mask, routes in self._routes.items():
                    if whole_id & mask in routes:
                        long_messages[mask, whole_id & mask].append((time, sender, payload))
        contents.messages += [(self._routes[mask][id], Payloads.of(rows)) for (mask, id), rows in long_messages.items()]

    def _decode_obd(self, frames: Iterable[tuple[float, int, bytes]], contents: ChannelContents) -> None:
        records = []
        for time, id, data in frames:
            ecu = id & 0xFF if id & EXTENDED else id
            answer = self._isotp.take(time, ecu, data)
            if not answer:
                continue
            if lists := obd.fault_lists(answer):
                contents.faults += [FaultList(time, ecu, codes, kind=kind) for kind, codes in lists.items()]
            elif vin := obd.vin_of(answer):
                contents.vins.append((time, ecu, vin))
            elif self._obd_bindings:
                records += [(time, ecu, record) for record in obd.records(answer)]
        if records:
            contents.messages.append((self._obd_bindings, Payloads.of(records)))


def _payloads(frames: Frames, rows: Ints, j1939: bool) -> Payloads:
    ids, length = frames.id[rows], frames.length[rows]
    address = (ids & 0xFF if ids[0] & EXTENDED else ids).astype(np.int64)
    if j1939:
        length[address == GLOBAL_ADDRESS] = 0  # no J1939 node has that address, so this is another protocol
    return Payloads(frames.time[rows], address, length, frames.data.take(rows, axis=0))


def _matching(frames: Frames, ids: np.ndarray, filters: list[tuple[int, int]]) -> Iterator[tuple[float, int, bytes]]:
    """Return the time, id and data of each frame that passes a filter.

    `ids` are those in the block, to save looking for the others.
    """
    passed = [frames.id & mask == id for id, mask in filters if (ids & mask == id).any()]
    if not passed:
        return iter(())
    rows = np.flatnonzero(np.logical_or.reduce(passed))
    width, data = frames.data.shape[1], frames.data.take(rows, axis=0).tobytes()
    starts = range(0, len(data), width)
    payloads = [data[start : start + n] for start, n in zip(starts, frames.length[rows].tolist(), strict=True)]
    return zip(frames.time[rows].tolist(), frames.id[rows].tolist(), payloads, strict=True)
