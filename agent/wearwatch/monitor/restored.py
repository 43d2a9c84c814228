"""The running that a `restore` command has brought back, shared out among a part's lives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from wearwatch.messages import FORMAT, Exposure, PastLife, RecordCommand, RestoreCommand, ServiceCommand
from wearwatch.monitor.records import Event

Order = tuple[float, float]  # an event's time and number
FIRST: Order = -math.inf, 0
LAST: Order = math.inf, 0


class Stretch(NamedTuple):
    """A past life, placed among the events."""

    begin: Order
    start: float
    end: float
    life: PastLife


class RestoredRunning:
    """What a restore holds of one life.

    A past life goes whole to the life that its own service begins. A service that the depot did not know of, and that
    falls inside it, splits it by time.
    """

    def __init__(
        self,
        restore: Event[RestoreCommand],
        services: Sequence[Event[ServiceCommand]],
        begin: Event[ServiceCommand] | None,
        end: Event[ServiceCommand] | None,
    ) -> None:
        self.event = restore
        self._begin = (begin.time, begin.number) if begin else FIRST
        self._end = (end.time, end.number) if end else LAST
        self._stretches = _placed(restore, services)

    @property
    def start(self) -> float | None:
        """When the part was first watched."""
        return self._stretches[0].start if self._stretches else None

    @property
    def age_known(self) -> bool:
        return any(stretch.life.age_known and stretch.begin == self._begin for stretch in self._stretches)

    def exposure(self, until: float = math.inf) -> list[Exposure]:
        """Return the running of this life before a time."""
        exposure = []
        for stretch in self._stretches:
            share = self._share(stretch, until)
            if share:
                exposure += [
                    Exposure(regimes=one.regimes, hours=one.hours * share, km=one.km * share)
                    for one in stretch.life.exposure
                ]
        return exposure

    def readings(self) -> list[Event[RecordCommand]]:
        """Return what a measured part read when new and at the last, as if the workshop had read them."""
        command = self.event.command
        if command.value is None or not self._stretches or not self._begin <= self._stretches[-1].begin < self._end:
            return []
        start = self._stretches[-1].start
        values = [(start, command.new), (max(start, self.event.time), command.value)]
        return [
            Event(self.event.number, self.event.span, time, self._reading(value))
            for time, value in values
            if value is not None
        ]

    def _reading(self, value: float) -> RecordCommand:
        command = self.event.command
        return RecordCommand(format=FORMAT, id=command.id, part=command.part, at=command.at, value=value)

    def _share(self, stretch: Stretch, until: float) -> float:
        if stretch.end <= stretch.start:
            return float(self._begin <= stretch.begin < self._end and stretch.start <= until)
        overlap = min(stretch.end, self._end[0], until) - max(stretch.start, self._begin[0])
        return max(overlap, 0.0) / (stretch.end - stretch.start)


def _placed(restore: Event[RestoreCommand], services: Sequence[Event[ServiceCommand]]) -> list[Stretch]:
    orders: dict[str | None, Order] = {event.command.id: (event.time, event.number) for event in services}
    stretches = []
    end = restore.time
    for life in reversed(restore.command.lives):
        if life.began_with is None:
            begin, start = FIRST, min(life.start, end)
        else:
            begin = orders.get(life.began_with, (life.start, math.inf))
            start = begin[0]
        stretches.append(Stretch(begin, start, end, life))
        end = start
    return stretches[::-1]
