"""A vehicle's service record: its entries in the book, and the other commands that it was given here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, assert_never

from msgspec.structs import replace
from sqlalchemy import Connection

from wearwatch import formatting
from wearwatch.depot.store import book, commands, lives
from wearwatch.depot.store.commands import Delivery
from wearwatch.depot.vehicle_state import Vehicle
from wearwatch.depot.work_recording import is_kept_here
from wearwatch.messages import (
    Command,
    Life,
    ModelCommand,
    Programme,
    ProgrammeCommand,
    RecordCommand,
    RestoreCommand,
    ServiceCommand,
    Work,
)

# Work is `kept` in the book of a vehicle that takes none, or `waiting` for an agent that can place it.
State = Literal["pending", "kept", "waiting", "applied", "refused", "undoing", "undone"]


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
    details: Work | None = None
    undated: bool = False

    @property
    def is_dated_service(self) -> bool:
        """Whether it is a service that stands, and whose day is known."""
        return self.command_type is ServiceCommand and self.state not in ("refused", "undone") and not self.undated

    @property
    def can_undo(self) -> bool:
        """Whether the page offers to undo it. Models are withdrawn from the whole fleet, on the learning page."""
        is_work = self.command_type in (ServiceCommand, RecordCommand)
        return is_work and self.state in ("pending", "kept", "waiting", "applied")


def service_record(connection: Connection, vehicle: Vehicle, units: Mapping[str, str | None]) -> list[RecordEntry]:
    """Return the record's entries, newest first. `units` are those of parts' readings."""
    ended = {finished.life.id: finished.life for finished in lives.of_vehicle(connection, vehicle.id)}
    deliveries = commands.of_vehicle(connection, vehicle.id)
    undoings = {delivery.command.target: delivery for delivery in deliveries if delivery.command.target}
    given = {delivery.command.id: delivery for delivery in deliveries if not delivery.command.target}
    in_book = {entry.work.id: entry for entry in book.of_vehicle(connection, vehicle.id)}
    earliest = commands.placeable_from(connection, vehicle)
    entries = []
    for id in given | in_book:
        delivery, entry = given.get(id), in_book.get(id)
        command = replace(entry.work, withdrawn=False).command() if entry else given[id].command
        state, remark = _state(delivery, undoings.get(id), ended.get(id), bool(entry and entry.work.withdrawn))
        if state == "pending" and entry and is_kept_here(vehicle):
            state = "kept"
        elif state == "pending" and delivery and commands.waits_for_upgrade(delivery.command, earliest):
            state, remark = "waiting", "It goes to the board once wearwatch is upgraded there"
        words = describe_work(command, units.get(command.part)) + ("" if delivery else ", recorded on the vehicle")
        at, details = (entry.work.time, entry.work) if entry else (given[id].at, None)
        undated = bool(entry and entry.undated)
        entries.append(RecordEntry(id, type(command), command.part, at, words, state, remark, details, undated))
    return sorted(entries, key=lambda entry: entry.at)[::-1]


def work_sentence(entry: Work) -> str:
    """Return words for an entry that name its part: "Engine oil: replaced preventively"."""
    words = describe_work(replace(entry, withdrawn=False).command(), None)
    return f"{formatting.title(entry.part)}: {words[0].lower()}{words[1:]}"


def _state(
    delivery: Delivery | None, undoing: Delivery | None, life: Life | None, withdrawn: bool
) -> tuple[State, str]:
    """Return an entry's state, and the remark that goes with it."""
    if delivery and delivery.reply and not delivery.reply.applied:
        return "refused", delivery.reply.message
    if withdrawn or (undoing and undoing.reply and undoing.reply.applied):
        return "undone", ""
    if undoing and undoing.reply:
        return "applied", f"It could not be undone: {undoing.reply.message}"
    if undoing:
        return "undoing", ""
    if delivery and not delivery.reply:
        return "pending", ""
    if life and life.exposure:
        hours = sum(exposure.hours for exposure in life.exposure)
        return "applied", f"after {formatting.duration(hours)} of running"
    return "applied", ""


def describe_work(command: Command, unit: str | None) -> str:
    match command:
        case ModelCommand():
            return "Learned model withdrawn" if command.undo else "Learned model"
        case ProgrammeCommand():
            return "Sent" if command.programme != Programme() else "Back to the profile"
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
