"""A vehicle's service record: the commands given here, and the services that the vehicle has told of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, assert_never

from wearwatch import formatting
from wearwatch.depot.store.commands import Delivery
from wearwatch.depot.store.lives import FinishedLife
from wearwatch.messages import Command, Life, ModelCommand, ProgrammeCommand, RecordCommand, RestoreCommand, ServiceCommand

State = Literal["pending", "applied", "refused", "undoing", "undone"]


@dataclass(frozen=True)
class RecordEntry:
    """One row of the service record."""

    id: str
    command_type: type[Command]
    part: str
    at: float
    work: str
    state: State
    remark: str = ""

    @property
    def can_undo(self) -> bool:
        """Whether the page offers to undo it. Models are withdrawn from the whole fleet, on the learning page."""
        return self.command_type in (ServiceCommand, RecordCommand) and self.state in ("pending", "applied")


def service_record(
    deliveries: Sequence[Delivery], finished_lives: Sequence[FinishedLife], units: Mapping[str, str | None]
) -> list[RecordEntry]:
    """Return the record's entries, newest first. `deliveries` is oldest first. `units` are those of parts' readings."""
    lives = {finished.life.id: finished.life for finished in finished_lives}
    undoings = {delivery.command.target: delivery for delivery in deliveries if delivery.command.target}
    entries = []
    for delivery in deliveries:
        command = delivery.command
        if command.target:
            continue
        at = delivery.at
        if command.at and not isinstance(command, RestoreCommand):
            at = datetime.fromisoformat(command.at).timestamp()
        state, remark = _state(delivery, undoings.get(command.id), lives.get(command.id))
        work = describe_work(command, units.get(command.part))
        entries.append(RecordEntry(command.id, type(command), command.part, at, work, state, remark))
    given_here = {entry.id for entry in entries}
    for finished in finished_lives:
        if finished.life.id in given_here:
            continue
        state, remark = _state(None, undoings.get(finished.life.id), finished.life)
        work = f"Serviced {_describe_reason(finished.life.failed)}, recorded on the vehicle"
        entries.append(
            RecordEntry(finished.life.id, ServiceCommand, finished.life.part, finished.at, work, state, remark)
        )
    return sorted(entries, key=lambda entry: entry.at)[::-1]


def _state(delivery: Delivery | None, undoing: Delivery | None, life: Life | None) -> tuple[State, str]:
    """Return an entry's state, and the remark that goes with it."""
    if delivery and delivery.reply and not delivery.reply.applied:
        return "refused", delivery.reply.message
    if (life and life.withdrawn) or (undoing and undoing.reply and undoing.reply.applied):
        return "undone", ""
    if undoing and undoing.reply:
        return "applied", f"It could not be undone: {undoing.reply.message}"
    if undoing:
        return "undoing", ""
    if delivery and not delivery.reply:
        return "pending", ""
    if life:
        hours = sum(exposure.hours for exposure in life.exposure)
        return "applied", f"after {formatting.duration(hours)} of running"
    return "applied", ""


def describe_work(command: Command, unit: str | None) -> str:
    match command:
        case ModelCommand():
            return "Learned model withdrawn" if command.undo else "Learned model"
        case ProgrammeCommand():
            return "Service programme"
        case RestoreCommand():
            return "History sent back to the board"
        case RecordCommand():
            return f"Reading of {formatting.reading(command.value, unit, 6)}"
        case ServiceCommand():
            if command.restoration < 1:
                share = formatting.percent(command.restoration)
                return f"Repaired {_describe_reason(command.failed)}, to {share} of a new life"
            return f"Replaced {_describe_reason(command.failed)}"
        case _:
            assert_never(command)


def _describe_reason(failed: bool) -> str:
    return "after a failure" if failed else "preventively"
