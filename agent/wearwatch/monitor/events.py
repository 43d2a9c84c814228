"""Services and readings laid over the ledger: which of them stand, and what falls between two services."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.messages import Command, ModelCommand, RecordCommand, ServiceCommand
from wearwatch.monitor.ledger import Totals, totals
from wearwatch.monitor.records import CommandT, Event, Point, Reading, Snapshot

Events = Sequence[Event[Command]]


def standing(events: Events) -> list[Event[Command]]:
    """Return the events that no later one has withdrawn or replaced, in the order given."""
    kept: list[Event[Command]] = []
    for event in events:
        command = event.command
        if command.undo or isinstance(command, ModelCommand):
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

    An event with no date follows every span that the state then held. One with a date is placed by time, and splits
    the span it falls in pro rata; but what the agent watches after hearing of it follows it, whatever the clock says.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        numbers, self._starts, self._ends, live = np.array(snapshot.spans, float).reshape(-1, 4).T
        self.span_numbers: Floats = numbers
        self._live = live > 0

    def share_after(self, event: Event[Command] | None) -> Floats:
        """Return the share of each span that came after `event`: 1 for every span if there is none."""
        if event is None:
            return np.ones(self.span_numbers.size)
        newer = self.span_numbers > event.span
        if event.command.at is None:
            return newer.astype(float)
        by_time = np.clip((self._ends - event.time) / np.maximum(self._ends - self._starts, 1), 0, 1)
        return np.where(newer & self._live, 1.0, by_time)

    def is_after(self, event: Event[Command] | None, span: int, time: float) -> bool:
        """Return whether a moment in this span came after `event`: always, if there is none."""
        if event is None:
            return True
        if event.command.at is None:
            return span > event.span
        return time >= event.time or (span > event.span and bool(self._live[span]))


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
        self.last_record = self.records[-1] if self.records else None
        self.fitted_time = begin.time if begin else None
        self.fitted_date = _stated_date(begin)
        self.recorded_date = _stated_date(self.last_record)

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
        return totals(self.placement.snapshot, 1 - self.placement.share_after(self.begin))

    def contains(self, record: Reading | Point) -> bool:
        """Return whether a reading or a point of the wear curve belongs to this life."""
        if self.end and self.placement.is_after(self.end, record.span, record.time):
            return False
        return self.placement.is_after(self.begin, record.span, record.time)

    @cached_property
    def _share(self) -> Floats:
        """The share of each span that falls in this life."""
        share = self.placement.share_after(self.begin)
        if self.end is None:
            return share
        return np.maximum(share - self.placement.share_after(self.end), 0)


def _stated_date(event: Event[Command] | None) -> float:
    """Return the time that an event's command gave for the work, or -inf if it gave none."""
    if event is None or event.command.at is None:
        return -math.inf
    return event.time
