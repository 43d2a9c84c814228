"""What a vehicle's events come to: the profile under its models and programme, and each part in its present life."""

from functools import cached_property

from wearwatch.messages import Life, RecordCommand, RestoreCommand, ServiceCommand, Work, work_digest, work_of
from wearwatch.monitor.events import EventPlacement, PartLife, in_time_order, standing
from wearwatch.monitor.finished_lives import changed_lives, life_ended_by, time_of_work
from wearwatch.monitor.learned_models import with_models
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.part import PartState
from wearwatch.monitor.programme import changed_parts, last_programme, with_last_programme
from wearwatch.monitor.records import Changes, Snapshot
from wearwatch.profile.schema import Profile


class AppliedEvents:
    """A snapshot's events, laid over its ledger. An event is new if no monitor has acted on it yet."""

    def __init__(self, profile: Profile, snapshot: Snapshot, ledger: Ledger) -> None:
        self._ledger = ledger
        self._placement = EventPlacement(snapshot, ledger)
        self._standing = standing(self._placement.events)
        self._renamed = set(snapshot.checkpoint.renamed)
        self._last_acted_on = snapshot.checkpoint.event
        self._new_commands = [event.command for event in snapshot.events if event.number > self._last_acted_on]
        learned, self.models = with_models(profile, self._standing)
        self.profile = with_last_programme(learned, self._standing)
        self.last_number = max((event.number for event in snapshot.events), default=0)

    def parts(self, changes: Changes) -> dict[str, PartState]:
        """Return each part as it stands since its last service."""
        parts = {}
        for name in self.profile.parts:
            services = in_time_order(self._standing, name, ServiceCommand)
            life = PartLife(self._placement, name, self._standing, services[-1] if services else None, None)
            fleet_curves = self.models[name].curves if name in self.models else []
            parts[name] = PartState(self.profile, life, self._ledger, changes, fleet_curves)
        return parts

    @property
    def rests_on_first_data(self) -> bool:
        """Whether any service has a date or a meter reading, whose meaning the vehicle's first data may change."""
        services = [event for event in self._standing if isinstance(event.command, ServiceCommand)]
        return any(not event.immediate for event in services)

    def parts_to_reset(self) -> set[str]:
        """Return the parts that new events have serviced or corrected, whose levels may therefore fall at once."""
        if not self._new_commands:
            return set()
        acted_on = standing([event for event in self._placement.events if event.number <= self._last_acted_on])
        return changed_parts(self.profile, last_programme(acted_on), last_programme(self._standing)) | {
            command.part for command in self._new_commands if command.undo or not isinstance(command, RecordCommand)
        }

    def finished_lives(self) -> list[Life]:
        """Return the lives that new events have ended, moved or taken back, and all of a renamed or restored part."""
        serviced = {command.part for command in self._new_commands if isinstance(command, ServiceCommand)}
        restored = {command.part for command in self._new_commands if isinstance(command, RestoreCommand)}
        lives: list[Life] = []
        for name in sorted((serviced | restored | self._renamed) & self.profile.parts.keys()):
            last_event = 0 if name in restored | self._renamed else self._last_acted_on
            lives += changed_lives(self.profile, self._placement, name, last_event)
        return lives

    def life_ended_by(self, entry: Work) -> Life | None:
        if entry.part not in self.profile.parts:
            return None
        return life_ended_by(self.profile, self._placement, entry.part, entry.id)

    @cached_property
    def work(self) -> list[Work]:
        """Every service and reading, withdrawn ones too, in the order given."""
        standing_numbers = {event.number for event in self._standing}
        entries = []
        for event in self._placement.events:
            if isinstance(event.command, ServiceCommand | RecordCommand) and not event.command.undo:
                entry = work_of(event.command, event.command.at or time_of_work(event))
                entry.withdrawn = event.number not in standing_numbers
                entries.append(entry)
        return entries

    @cached_property
    def work_digest(self) -> str:
        return work_digest(entry.key for entry in self.work)
