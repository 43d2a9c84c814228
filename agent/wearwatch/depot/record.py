"""A vehicle's service record: the commands given here, and the services that the vehicle has told of."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, assert_never

from wearwatch import formatting
from wearwatch.depot.store.commands import Given
from wearwatch.depot.store.lives import Ended
from wearwatch.messages import Command, Life, ModelCommand, RecordCommand, ServiceCommand

State = Literal["pending", "applied", "refused", "undoing", "undone"]


@dataclass(frozen=True)
class Entry:
    id: str
    action: str
    part: str
    at: float
    work: str
    state: State
    remark: str = ""

    @property
    def can_undo(self) -> bool:
        """Models are withdrawn from the whole fleet, on the learning page."""
        return self.action != "model" and self.state in ("pending", "applied")


def service_record(given: Sequence[Given], ended: Sequence[Ended]) -> list[Entry]:
    """Newest first. `given` is oldest first."""
    lives = {end.life.id: end.life for end in ended}
    undoings = {one.command.target: one for one in given if one.command.target}
    entries = []
    for one in (one for one in given if not one.command.target):
        command = one.command
        at = datetime.fromisoformat(command.at).timestamp() if command.at else one.at
        state, remark = _state(one, undoings.get(command.id), lives.get(command.id))
        entries.append(Entry(command.id, command.action, command.part, at, _work(command), state, remark))
    given_here = {entry.id for entry in entries}
    for end in (end for end in ended if end.life.id not in given_here):
        state, remark = _state(None, undoings.get(end.life.id), end.life)
        work = f"Serviced {_why(end.life.failed)}, recorded on the vehicle"
        entries.append(Entry(end.life.id, "service", end.life.part, end.at, work, state, remark))
    return sorted(entries, key=lambda entry: entry.at)[::-1]


def _state(given: Given | None, undoing: Given | None, life: Life | None) -> tuple[State, str]:
    if given and given.reply and not given.reply.applied:
        return "refused", given.reply.message
    if (life and life.withdrawn) or (undoing and undoing.reply and undoing.reply.applied):
        return "undone", ""
    if undoing and undoing.reply:
        return "applied", f"It could not be undone: {undoing.reply.message}"
    if undoing:
        return "undoing", ""
    if given and not given.reply:
        return "pending", ""
    return "applied", f"after {formatting.duration(sum(e.hours for e in life.exposure))} of running" if life else ""


def _work(command: Command) -> str:
    match command:
        case ModelCommand():
            return "Learned model withdrawn" if command.undo else "Learned model"
        case RecordCommand():
            return f"Reading of {command.value:g}"
        case ServiceCommand():
            if command.restoration < 1:
                return f"Repaired {_why(command.failed)}, to {formatting.percent(command.restoration)} of a new life"
            return f"Replaced {_why(command.failed)}"
        case _:
            assert_never(command)


def _why(failed: bool) -> str:
    return "after a failure" if failed else "preventively"
