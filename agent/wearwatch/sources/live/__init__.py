"""The vehicle's live buses and sensors, as one stream of frames."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import numpy as np

from wearwatch.blocks import Frames, Notice, concatenate
from wearwatch.profile.schema import Profile
from wearwatch.sources.live.adapters import Filters, devices_of
from wearwatch.sources.live.clocks import WallClock
from wearwatch.sources.live.reader import Reader
from wearwatch.sources.live.status import DeviceStatus

SETTLE_SECONDS = 0.25  # with several devices, the newest frames wait this long for older ones still on their way


class LiveSources:
    """Reads every device of a profile, each in its own thread, for as long as it is entered.

    Wrong settings raise InputError. An absent device does not: it is opened when it appears.
    """

    def __init__(
        self,
        profile: Profile,
        filters: Filters | None = None,
        obd_pids: Sequence[int] = (),
        j1939_pgns: Sequence[int] = (),
    ) -> None:
        self._readers = [Reader(device) for device in devices_of(profile, filters, obd_pids, j1939_pgns)]
        self._channels = tuple(dict.fromkeys(reader.device.channel for reader in self._readers))
        self._unsettled: dict[Reader, list[Frames]] = {}
        self._wall = WallClock()
        self._running: ExitStack | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            for reader in self._readers:
                reader.start()
                stack.callback(reader.stop)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        if self._running:
            self._running.close()
        self._running = None

    @property
    def dropped(self) -> int:
        """The number of frames lost in a controller, in the kernel, on a serial line or in our own queues."""
        return sum(reader.dropped for reader in self._readers)

    def status(self) -> list[DeviceStatus]:
        """Return how each device is doing. Call it while the sources are entered; it never blocks."""
        now = time.monotonic()
        return [reader.status(now) for reader in self._readers]

    def take(self) -> tuple[Frames | None, list[Notice]]:
        """Return what came since the last call, in time order. Never blocks. Raises RunError if a reader has died."""
        now, offset = time.monotonic(), self._wall.offset()
        blocks, notices = [], []
        for reader in self._readers:
            notices += reader.notices(now, now + offset)
            frames = self._take_from(reader, now)
            if frames:
                channel = np.full(len(frames), self._channels.index(reader.device.channel), np.uint8)
                stamps = frames.time if reader.device.simulated else frames.time + offset
                blocks.append(replace(frames, time=stamps, channel=channel, channels=self._channels))
        if not blocks:
            return None, notices
        if len(blocks) == 1:
            return blocks[0], notices
        merged = concatenate(blocks)
        return merged[np.argsort(merged.time, kind="stable")], notices

    def _take_from(self, reader: Reader, now: float) -> Frames | None:
        blocks = self._unsettled.pop(reader, []) + reader.take()
        if not blocks:
            return None
        frames = concatenate(blocks)
        if len(self._readers) == 1 or reader.device.simulated or not self._running:
            return frames
        settled = frames.time <= now - SETTLE_SECONDS
        if not settled.all():
            self._unsettled[reader] = [frames[~settled]]
        return frames[settled]
