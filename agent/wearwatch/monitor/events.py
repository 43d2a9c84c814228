"""Services and readings laid over the ledger: which of them stand, and what falls between two services."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.messages import Command, ModelCommand, ProgrammeCommand, RecordCommand, RestoreCommand, ServiceCommand
from wearwatch.monitor.ledger import Ledger, Totals, totals
from wearwatch.monitor.meters import MeterHistory, is_before_data, placed, stated
from wearwatch.monitor.records import CommandT, Event, Point, Reading, Snapshot
from wearwatch.monitor.restored import RestoredRunning

Events = Sequence[Event[Command]]


def standing(events: Events) -> list[Event[Command]]:
    """Return the events that no later one has withdrawn or replaced, in the order given."""
    kept: list[Event[Command]] = []
    for event in events:
        command = event.command
        if command.undo or isinstance(command, ModelCommand | ProgrammeCommand):
            earlier = withdrawn_by(command, kept)
            kept = [other for other in kept if other is not earlier]
        if not command.undo:
            kept.append(event)
    return kept


def withdrawn_by(command: Command, kept: Events) -> Event[Command] | None:
    """Return the event that an undo withdraws: its target, or else the part's last one of the same action."""
    for event in reversed(_of_kind(kept, command.part, type(command))):
        if command.target in (None, event.command.id):
            return event
    return None


def in_time_order(events: Events, part: str, kind: type[CommandT]) -> list[Event[CommandT]]:
    """Return a part's events of one kind, earliest work first."""
    return sorted(_of_kind(events, part, kind), key=_order)


def _of_kind(events: Events, part: str, kind: type[CommandT]) -> list[Event[CommandT]]:
    found = [event for event in events if isinstance(event.command, kind) and event.command.part == part]
    return cast(list[Event[CommandT]], found)


def _order(event: Event[Command]) -> tuple[float, int]:
    return event.time, event.number


class EventPlacement:
    """Tells which of a snapshot's records came after an event.

    Work that was reported as it was done follows every span that the state then held. Other work is placed by its
    meter reading or its date, and splits the span that it falls in pro rata. What the agent watches after hearing of
    an event follows it, whatever the clock says.
    """

    def __init__(self, snapshot: Snapshot, ledger: Ledger) -> None:
        self.snapshot = snapshot
        self.ledger = ledger
        kept = standing(snapshot.events)
        self.meters = {counter: MeterHistory(counter, ledger, kept) for counter in ("odometer", "engine_hours")}
        self.events = [placed(event, list(self.meters.values()), ledger) for event in snapshot.events]
        numbers, self._starts, self._ends, live, late = np.array(snapshot.spans, float).reshape(-1, 5).T
        self.span_numbers: Floats = numbers
        self._live = live > 0
        self._late = late > 0

    def share_after(self, event: Event[Command] | None) -> Floats:
        """Return the share of each span that came after `event`: 1 for every span if there is none."""
        if event is None:
            return np.ones(self.span_numbers.size)
        newer = self.span_numbers > event.span
        follows = self._live if event.is_timed else ~self._late
        by_time = np.clip((self._ends - event.time) / np.maximum(self._ends - self._starts, 1), 0, 1)
        shares = np.where(newer & follows, 1.0, by_time)
        return shares * newer if event.follows_all_held else shares

    def is_after(self, event: Event[Command] | None, span: int, time: float) -> bool:
        """Return whether a moment in this span came after `event`: always, if there is none."""
        if event is None:
            return True
        if span <= event.span:
            return time >= event.time and not event.follows_all_held
        return time >= event.time or bool(self._live[span] if event.is_timed else not self._late[span])


class PartLife:
    """The records of one life of a part: from a service, or from the start, to the next service, or to now."""

    def __init__(
        self,
        placement: EventPlacement,
        part: str,
        events: Events,
        begin: Event[ServiceCommand] | None,
        end: Event[ServiceCommand] | None,
    ) -> None:
        self.placement = placement
        self.part = part
        self.begin = begin
        self.end = end
        self.records = in_time_order(events, part, RecordCommand)  # the workshop's readings
        if begin:
            self.records = [record for record in self.records if _order(record) > _order(begin)]
        if end:
            self.records = [record for record in self.records if _order(record) < _order(end)]
        self.restored: RestoredRunning | None = None
        restores = _of_kind(events, part, RestoreCommand)
        if restores:
            self.restored = RestoredRunning(restores[-1], in_time_order(events, part, ServiceCommand), begin, end)
            self.records = sorted(self.records + self.restored.readings(), key=_order)
        self.last_record = self.records[-1] if self.records else None
        # Whether it began, and ended, at a time when the vehicle may have run unseen before its first data.
        self.began_before_data = begin is None or is_before_data(begin, placement.ledger)
        self.ended_before_data = end is not None and is_before_data(end, placement.ledger)
        self.fitted_time = None  # unless that is more than a guess
        if begin and (begin.has_date or not self.began_before_data):
            self.fitted_time = begin.date or begin.time
        self.fitted_date = _stated_date(begin)
        self.recorded_date = _stated_date(self.last_record)

    def began_after(self, time: float, is_late: bool) -> bool:
        """Return whether replayed running of this time belongs to an earlier life."""
        return self.begin is not None and time < self.begin.time and (is_late or self.begin.is_timed)

    def metered(self, counter: str) -> tuple[float, bool] | None:
        """Return what a counter counted in this life, and whether that is all of it, if a service gives a reading."""
        meter = self.placement.meters[counter]
        counted = meter.between(self.begin, self.end)
        if counted is None:
            return None
        return counted, meter.is_exact or (self.end is not None and stated(self.end.command, counter) is not None)

    def exposure(self) -> Totals:
        """Return the exposure of the whole life."""
        return totals(self.placement.snapshot, self._share)

    def exposure_until(self, event: Event[Command]) -> Totals:
        """Return the exposure from the start of the life to an event within it."""
        return totals(self.placement.snapshot, np.maximum(self._share - self.placement.share_after(event), 0))

    def exposure_around(self, point: Point) -> tuple[Totals, Totals]:
        """Return the exposure in the point's own span, and that in the spans after it."""
        snapshot, numbers = self.placement.snapshot, self.placement.span_numbers
        own = np.where(numbers == point.span, self._share, 0.0)
        later = np.where(numbers > point.span, self._share, 0.0)
        return totals(snapshot, own), totals(snapshot, later)

    def earlier_exposure(self) -> Totals:
        """Return the exposure of all the lives before this one."""
        return totals(self.placement.snapshot, 1 - self._share_from_start)

    def contains(self, record: Reading | Point) -> bool:
        """Return whether a reading or a point of the wear curve belongs to this life."""
        if self.end and self.placement.is_after(self.end, record.span, record.time):
            return False
        return self.placement.is_after(self.begin, record.span, record.time)

    @cached_property
    def _share_from_start(self) -> Floats:
        """The share of each span that came after this life began, and that no restored running stands for."""
        share = self.placement.share_after(self.begin)
        if self.restored is None:
            return share
        return np.minimum(share, self.placement.share_after(self.restored.event))

    @cached_property
    def _share(self) -> Floats:
        """The share of each span that falls in this life."""
        share = self._share_from_start
        if self.end is None:
            return share
        return np.maximum(share - self.placement.share_after(self.end), 0)


def _stated_date(event: Event[Command] | None) -> float:
    """Return the time that an event's command gave for the work by date or meter, or -inf if it gave none."""
    if event is None or not event.is_timed:
        return -math.inf
    return event.time
