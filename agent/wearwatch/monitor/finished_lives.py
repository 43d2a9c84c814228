"""Finished lives, for the depot to learn from."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from wearwatch.formatting import timestamp
from wearwatch.messages import Command, Life, ServiceCommand
from wearwatch.monitor.events import EventPlacement, PartLife, in_time_order, standing
from wearwatch.monitor.part import PartState
from wearwatch.monitor.records import Changes, Checkpoint, Event
from wearwatch.profile.schema import Profile


def changed_lives(profile: Profile, placement: EventPlacement, part: str, last_event: int) -> Iterator[Life]:
    """Yield the lives of a part that the events after `last_event` have ended, moved or taken back."""
    events = placement.events
    kept = standing(events)
    before = _lives(standing([event for event in events if event.number <= last_event]), part)
    now = _lives(kept, part)
    for service, (_, end) in before.items():
        if service not in now:
            yield Life(id=service, part=part, withdrawn=True, time=time_of_work(end))
    for service, (begin, end) in now.items():
        if before.get(service) != (begin, end):
            yield _life(profile, placement, kept, begin, end)


def life_ended_by(profile: Profile, placement: EventPlacement, part: str, service: str) -> Life | None:
    """Return the life that the service with this id ended, if that service stands."""
    kept = standing(placement.events)
    ends = _lives(kept, part).get(service)
    return _life(profile, placement, kept, *ends) if ends else None


def _life(
    profile: Profile,
    placement: EventPlacement,
    kept: Sequence[Event[Command]],
    begin: Event[ServiceCommand] | None,
    end: Event[ServiceCommand],
) -> Life:
    part, ledger = end.command.part, placement.ledger
    state = PartState(profile, PartLife(placement, part, kept, begin, end), ledger, Changes(Checkpoint()))
    return Life(
        id=end.command.id,
        part=part,
        time=time_of_work(end),
        failed=end.command.failed,
        age_known=state.age_known,
        restoration=state.usage.restoration,
        exposure=state.usage.exposure(),
        curve=state.curve(),
        odometer=end.command.odometer,
        engine_hours=end.command.engine_hours,
        note=end.command.note,
        by=end.command.by,
        cost=end.command.cost,
    )


def time_of_work(event: Event[Command]) -> str:
    return timestamp(max(event.date or event.time, 0))


def _lives(
    events: Sequence[Event[Command]], part: str
) -> dict[str, tuple[Event[ServiceCommand] | None, Event[ServiceCommand]]]:
    """Return the services that began and ended each life, by the id of the second."""
    pairs = pairwise([None, *in_time_order(events, part, ServiceCommand)])
    return {end.command.id: (begin, end) for begin, end in pairs if end}
