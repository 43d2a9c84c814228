"""Handling commands from the depot. They reach only the state file: none can touch a bus."""

import logging

import msgspec

from wearwatch.errors import InputError
from wearwatch.messages import Reply, decode_command
from wearwatch.runtime.persistent_monitor import PersistentMonitor, add_command

logger = logging.getLogger(__name__)


class CommandId(msgspec.Struct):
    """The one field that a command must have for it to be answered."""

    id: str


def handle(persistent: PersistentMonitor, payload: bytes) -> None:
    """Apply a command from the depot, and queue the reply.

    Every command that has an id is answered. If the reply is lost, the depot asks again and is told the same.
    """
    try:
        command_id = msgspec.json.decode(payload, type=CommandId).id[:100]
    except (msgspec.DecodeError, ValueError, RecursionError):
        logger.warning("a command that is not JSON with an id was dropped")
        return
    try:
        persistent.save()  # so that a command with no date comes after all that has been seen
        outcome = add_command(persistent.state, persistent.profile, decode_command(payload))
    except (msgspec.DecodeError, ValueError, InputError) as error:
        persistent.enqueue(Reply(id=command_id, applied=False, message=str(error)[:500]))
    else:
        persistent.enqueue(Reply(id=command_id, applied=True, message=outcome))
