"""Live sources under test, and a poller wired to the simulated car in made-up time."""

import os
import tty
from contextlib import contextmanager

import numpy as np

from sim_bus.car_can import CHATTER_ID, Ecus
from support.commands import wait_for
from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.decode import Decoder
from wearwatch.profile.load import build
from wearwatch.profile.schema import Bus
from wearwatch.sources.dbcs import load_dbcs
from wearwatch.sources.live import LiveSources, reader
from wearwatch.sources.live.gate import only_reads
from wearwatch.sources.live.polling import Poller

CAR_SIGNALS = ["engine_speed", "vehicle_speed", "engine_load", "coolant_temperature", "odometer"]
CAR_PIDS = [0x04, 0x05, 0x0C, 0x0D, 0xA6]


def profile_with(**buses):
    return build({"buses": buses}, "bus.toml")


def shorten_timeouts(monkeypatch):
    """Minutes of outage become fractions of a second."""
    for name, seconds in {"MIN_RETRY": 0.02, "MAX_RETRY": 0.05, "OUTAGE": 0.1, "STEADY": 0.3}.items():
        monkeypatch.setattr(reader, f"{name}_SECONDS", seconds)


class Heard:
    """All that has been taken from the sources, and what a decoder makes of it."""

    def __init__(self, profile=None, sources=None):
        profile = profile or profile_with()
        self.sources = sources
        self.frames, self.notices, self.values, self.times, self.codes, self.vin = [], [], {}, {}, set(), None
        self._decoder = Decoder(profile, load_dbcs(profile))

    def add(self, frames):
        for time, frame_id, length, data, channel in zip(
            frames.time, frames.id, frames.length, frames.data, frames.channel, strict=True
        ):
            self.frames.append(Frame(time, frame_id, bytes(data[:length]), frames.channels[channel]))
        samples = self._decoder.decode(frames)
        for name, series in samples.signals.items():
            self.values[name] = series.value[-1]
            self.times.setdefault(name, []).extend(series.time)
        self.codes.update(code for faults in samples.faults for code in faults.codes)
        self.vin = samples.vin or self.vin

    def take(self):
        frames, notices = self.sources.take()
        self.notices += notices
        if frames is not None:
            self.add(frames)

    def until(self, condition):
        wait_for(lambda: self.take() or condition())

    def problem(self):
        """That of the last device."""
        return self.sources.status()[-1].problem

    def levels(self, subject="buses.main"):
        return [notice.level for notice in self.notices if notice.subject == subject]

    def longest_gap(self, name):
        return np.diff(self.times[name]).max()


@contextmanager
def listening(profile, filters=None, pids=()):
    with LiveSources(profile, filters, pids) as sources:
        yield Heard(profile, sources)


@contextmanager
def serial_adapter(link):
    """The adapter's end of a serial line that appears at `link`."""
    adapter, device = os.openpty()
    tty.setraw(device)
    link.symlink_to(os.ttyname(device))
    try:
        yield adapter
    finally:
        link.unlink()
        os.close(adapter)
        os.close(device)


class Bench:
    """`chatters(bench)` says whether the car's own traffic is to be heard; by default it is with the ignition."""

    def __init__(self, car, pids=CAR_PIDS, chatters=lambda bench: bench.car.ignition, **settings):
        self.car, self.ecus, self.chatters = car, Ecus(car), chatters
        self.poller = Poller(Bus(poll=True, **settings), pids)
        self.now, self.sent, self.answers, self._coming = 0.0, [], [], []

    def run(self, seconds, tick=0.1):
        """Returns the requests sent meanwhile, without flow control."""
        before = len(self.sent)
        for _ in range(round(seconds / tick)):
            self.now += tick
            chatter = [Frame(self.now, CHATTER_ID, bytes(8))] if self.chatters(self) else []
            coming, self._coming = self._coming, []
            self.answers += coming
            for frame_id, data in self.poller.step(pack(coming + chatter), self.now):
                assert only_reads(frame_id, data)
                self.sent.append(Frame(self.now, frame_id, data))
                for answer_id, answer in self.ecus.hear(frame_id & ~EXTENDED, data):
                    self._coming.append(Frame(self.now, answer_id | (EXTENDED if answer_id > 0x7FF else 0), answer))
        return [frame for frame in self.sent[before:] if frame.data[0] != 0x30]

    def heard(self):
        heard = Heard()
        heard.add(pack(self.answers))
        return heard
