"""Handling commands from the depot. They reach only the state file: none can touch a bus."""

import logging
from contextlib import suppress
from typing import Any

import msgspec
from msgspec.structs import replace

from wearwatch.errors import InputError
from wearwatch.messages import Command, Reply, ResendRequest, RestoreCommand, decode_command
from wearwatch.monitor.command_validation import validate
from wearwatch.monitor.work_time import parse_time
from wearwatch.profile.names import present_name
from wearwatch.runtime import work_messages
from wearwatch.runtime.persistent_monitor import ALREADY_APPLIED, PersistentMonitor, add_command
from wearwatch.store import monitor_records, outbox
from wearwatch.store.schema import transaction

logger = logging.getLogger(__name__)


class CommandHead(msgspec.Struct):
    """What a command must have for it to be answered."""

    id: str
    action: Any = None


def handle(persistent: PersistentMonitor, payload: bytes) -> None:
    """Apply a command from the depot, and queue the reply.

    Every command that has an id is answered. If the reply is lost, the depot asks again and is told the same.
    """
    try:
        head = msgspec.json.decode(payload, type=CommandHead)
    except (msgspec.DecodeError, ValueError, RecursionError):
        logger.warning("a command that is not JSON with an id was dropped")
        return
    try:
        persistent.save()  # so that a command with no date comes after all that has been seen
        if head.action == "resend":
            outcome = _resend(persistent, msgspec.json.decode(payload, type=ResendRequest))
        else:
            outcome = _apply(persistent, decode_command(payload))
    except (msgspec.DecodeError, ValueError, RecursionError, InputError) as error:
        persistent.enqueue(Reply(id=head.id[:100], applied=False, message=str(error)[:500]))
    else:
        persistent.enqueue(Reply(id=head.id, applied=True, message=outcome))


def _apply(persistent: PersistentMonitor, command: Command) -> str:
    if isinstance(command, RestoreCommand) and not command.undo:
        return _restore(persistent, command)
    outcome = add_command(persistent.state, persistent.profile, command)
    persistent.note_answered(command)
    return outcome


def _resend(persistent: PersistentMonitor, request: ResendRequest) -> str:
    """Queue the work that the depot lacks, unless some is on its way."""
    if outbox.has_work(persistent.state.db):
        return "Work is on its way."
    messages = work_messages.lacking(persistent.monitor.events, set(request.held))
    for message in messages:
        persistent.enqueue(message)
    return f"Entries sent again: {len(messages)}."


def _restore(persistent: PersistentMonitor, restore: RestoreCommand) -> str:
    """Store a part's history in one transaction. Its times are the old board's own, so they are taken as they are."""
    db, profile = persistent.state.db, persistent.profile
    restore = replace(restore, part=present_name(profile, restore.part))
    with transaction(db):
        events = monitor_records.read_events(db)
        known_ids = {event.command.id for event in events}
        if restore.id in known_ids:
            return ALREADY_APPLIED
        outcome = validate(restore, profile, events, None)
        until = parse_time(restore.at) or 0.0
        for given in restore.commands:
            command = replace(given, part=present_name(profile, given.part))
            if command.id in known_ids or command.part != restore.part or isinstance(command, RestoreCommand):
                continue
            with suppress(InputError):  # it undoes what this state never had, or no longer fits the profile
                validate(command, profile, events, None)
                events.append(monitor_records.add_event(db, command, parse_time(command.at) or until, False))
                known_ids.add(command.id)
                persistent.note_answered(command)
        monitor_records.add_event(db, _as_stored(restore, persistent), until, False)
    return outcome


def _as_stored(restore: RestoreCommand, persistent: PersistentMonitor) -> RestoreCommand:
    """Return it without its commands, and without the readings that the profile has no use for."""
    spec = persistent.profile.parts.get(restore.part)  # one that only a programme has is not measured
    wear = spec.wear if spec else None
    value = restore.value if wear else None
    new = restore.new if wear and wear.new == "learn" else None
    return replace(restore, commands=[], value=value, new=new)
