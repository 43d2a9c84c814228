"""Frames to samples and fault codes: DBC signals, J1939 and OBD-II."""

from collections.abc import Collection, Mapping

import numpy as np

from wearwatch.blocks import Bools, Frames, Samples
from wearwatch.decode import bits, obd
from wearwatch.decode.catalogue import OBD, SENSOR_NODE, Binding, Catalogue
from wearwatch.decode.channel import ChannelDecoder
from wearwatch.decode.dbc_model import Dbc
from wearwatch.decode.j1939_ids import pgn_of
from wearwatch.decode.senders import SenderSelector, channel_number
from wearwatch.profile.schema import Profile

__all__ = ["Dbc", "Decoder"]

_ACCELEROMETER = "accelerometer"  # the channel on which the board's own sensor arrives


class Decoder:
    """Turns blocks of frames into samples, fault lists and the VIN.

    `dbcs` is keyed by the entries of `Bus.decode`. Until `want` says otherwise, everything is decoded.
    """

    def __init__(self, profile: Profile, dbcs: Mapping[str, Dbc]) -> None:
        self._catalogue = Catalogue(dbcs)
        self.units = self._catalogue.units
        self.dbcs = dbcs
        self.entries = set(dbcs)
        self._entries_by_channel: dict[str, set[str]] = {}
        for bus in profile.buses.values():
            self._entries_by_channel.setdefault(str(bus.channel), set()).update(bus.decode)
        if profile.accelerometer:
            self._entries_by_channel[_ACCELEROMETER] = {SENSOR_NODE}
        self._senders = SenderSelector(profile.senders)
        self._vin_sender: int | None = None
        self._wanted: list[Binding] = self._catalogue.best
        self._channels: dict[str, ChannelDecoder] = {}

    def want(self, names: Collection[str] | None) -> None:
        """Decode only these from now on, or with None each signal once, under its best name."""
        if names is None:
            self._wanted = self._catalogue.best
        else:
            known = self._catalogue.bindings
            self._wanted = [binding for name in sorted(set(names)) for binding in known.get(name, ())]
        self._channels = {}

    def decode(self, frames: Frames) -> Samples:
        samples = Samples()
        vins = []
        for name, own_frames in _by_channel(frames):
            channel = channel_number(name)
            contents = self._channel(name).decode(own_frames)
            for bindings, payloads in contents.messages:
                for binding in bindings:
                    value, valid = bits.read(binding.signal, payloads, binding.message.j1939)
                    self._senders.offer(binding, channel, payloads.time[valid], value[valid], payloads.address[valid])
            samples.faults += contents.faults
            vins += contents.vins
        samples.signals = self._senders.choose()
        samples.faults.sort(key=lambda faults: faults.time)
        for _, sender, vin in sorted(vins):
            if self._vin_sender is None or sender <= self._vin_sender:  # a trailer sends a VIN of its own
                self._vin_sender, samples.vin = sender, vin
        return samples

    def pause(self) -> None:
        """Forget half-received messages and the choice of senders."""
        self._senders.forget()
        self._vin_sender = None
        for channel in self._channels.values():
            channel.pause()

    def filters(self, channel: str) -> list[tuple[int, int]]:
        """Return ids with their masks, that together pass every frame this decoder would use."""
        return self._channel(channel).filters()

    def obd_pids(self) -> list[int]:
        """Return the mode 01 PIDs that carry wanted signals."""
        pids = {obd.pid_of(binding.signal) for binding in self._wanted if binding.entry == OBD}
        return sorted(pid for pid in pids if pid is not None)

    def j1939_pgns(self) -> list[int]:
        """Return the PGNs that carry wanted signals."""
        return sorted({pgn_of(binding.message.id) for binding in self._wanted if binding.message.j1939})

    def _channel(self, name: str) -> ChannelDecoder:
        if name not in self._channels:
            unclaimed = self.entries.difference(*self._entries_by_channel.values())
            entries = self._entries_by_channel.get(name, self.entries) | unclaimed
            self._channels[name] = ChannelDecoder(entries, self._wanted)
        return self._channels[name]


def _by_channel(frames: Frames) -> list[tuple[str, Frames]]:
    """Return each channel's name with its frames."""
    if not len(frames):
        return []
    if frames.channel.min() == frames.channel.max():
        return [(frames.channels[frames.channel[0]], frames)]
    rows: dict[str, Bools] = {}  # two adapters may call their channels the same
    for index, name in enumerate(frames.channels):
        rows[name] = (frames.channel == index) | rows.get(name, False)
    return [(name, frames[np.flatnonzero(own)]) for name, own in rows.items() if own.any()]
