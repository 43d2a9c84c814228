"""Services and readings laid over the ledger: which of them stand, and what falls between two services."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.messages import Command, ModelCommand, RecordCommand, ServiceCommand
from wearwatch.monitor.ledger import Totals, totals
from wearwatch.monitor.records import CommandT, Event, Point, Reading, Snapshot


def standing(events: Sequence[Event[Command]]) -> list[Event[Command]]:
    """The events that no later one has withdrawn or replaced, in the order given."""
    kept: list[Event[Command]] = []
    for event in events:
        command = event.command
        if isinstance(command, ModelCommand) or command.undo:
            earlier = withdrawn_by(command, kept)
            kept = [other for other in kept if other is not earlier]
        if not command.undo:
            kept.append(event)
    return kept


def withdrawn_by(command: Command, kept: Sequence[Event[Command]]) -> Event[Command] | None:
    alike = _alike(kept, command.part, type(command))
    return next((event for event in reversed(alike) if command.target in (None, event.command.id)), None)


def in_time_order(events: Sequence[Event[Command]], part: str, kind: type[CommandT]) -> list[Event[CommandT]]:
    return sorted(_alike(events, part, kind), key=_order)


def _alike(events: Sequence[Event[Command]], part: str, kind: type[CommandT]) -> list[Event[CommandT]]:
    return [
        cast(Event[CommandT], event)
        for event in events
        if isinstance(event.command, kind) and event.command.part == part
    ]


def _order(event: Event[Command]) -> tuple[float, int]:
    return event.time, event.number


class EventPlacement:
    """Places events in the ledger.

    An event with no date follows every span that the state then held. One with a date is placed by time, and splits
    the span it falls in pro rata; but what the agent watches after hearing of it follows it, whatever the clock says.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        columns = np.array(snapshot.spans, float).reshape(-1, 4).T
        self.numbers: Floats = columns[0]
        self._start, self._end, self._live = columns[1], columns[2], columns[3] > 0

    def share_after(self, event: Event[Command] | None) -> Floats:
        """Of each span. With no event, all of it."""
        if event is None:
            return np.ones(self.numbers.size)
        newer = self.numbers > event.span
        if event.command.at is None:
            return newer.astype(float)
        by_time = np.clip((self._end - event.time) / np.maximum(self._end - self._start, 1), 0, 1)
        return np.where(newer & self._live, 1.0, by_time)

    def is_after(self, event: Event[Command] | None, span: int, time: float) -> bool:
        if event is None or (span > event.span and (event.command.at is None or self._live[span])):
            return True
        return event.command.at is not None and time >= event.time


class PartLife:
    """The records of one life of a part: from a service, or from the start, to the next, or to now."""

    def __init__(
        self,
        placement: EventPlacement,
        part: str,
        events: Sequence[Event[Command]],
        begin: Event[ServiceCommand] | None,
        end: Event[ServiceCommand] | None,
    ):
        self.placement, self.part, self.begin, self.end = placement, part, begin, end
        self.records = [
            record
            for record in in_time_order(events, part, RecordCommand)
            if (begin is None or _order(record) > _order(begin)) and (end is None or _order(record) < _order(end))
        ]

    @cached_property
    def share(self) -> Floats:
        share = self.placement.share_after(self.begin)
        return share if self.end is None else np.maximum(share - self.placement.share_after(self.end), 0)

    def exposure(self, later: Floats | None = None) -> Totals:
        """Of the whole life, or only up to where the shares in `later` begin."""
        return totals(self.placement.snapshot, self.share if later is None else np.maximum(self.share - later, 0))

    def exposure_around(self, point: Point) -> tuple[Totals, Totals]:
        """In the point's own span, and in those after it."""
        snapshot, numbers = self.placement.snapshot, self.placement.numbers
        return totals(snapshot, self.share * (numbers == point.span)), totals(
            snapshot, self.share * (numbers > point.span)
        )

    def earlier_exposure(self) -> Totals:
        return totals(self.placement.snapshot, 1 - self.placement.share_after(self.begin))

    def holds(self, record: Reading | Point) -> bool:
        after = self.placement.is_after
        ended = self.end is not None and after(self.end, record.span, record.time)
        return after(self.begin, record.span, record.time) and not ended
