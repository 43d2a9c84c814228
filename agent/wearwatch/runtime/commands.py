"""Commands from the depot. They reach only the state file: none can touch a bus."""

import logging

import msgspec

from wearwatch.errors import InputError
from wearwatch.messages import Reply, decode_command
from wearwatch.runtime.persistent_monitor import PersistentMonitor, add_command

logger = logging.getLogger(__name__)


class Named(msgspec.Struct):
    id: str


def handle(keeper: PersistentMonitor, payload: bytes) -> None:
    """Every command that has an id is answered. If the answer is lost, the depot asks again and is told the same."""
    try:
        identity = msgspec.json.decode(payload, type=Named).id[:100]
    except (msgspec.DecodeError, ValueError, RecursionError):
        logger.warning("a command that is not JSON with an id was dropped")
        return
    try:
        keeper.save()  # so that a command with no date comes after all that has been seen
        done = add_command(keeper.state, keeper.profile, decode_command(payload))
    except (msgspec.DecodeError, ValueError, InputError) as error:
        keeper.post(Reply(id=identity, applied=False, message=str(error)[:500]))
    else:
        keeper.post(Reply(id=identity, applied=True, message=done))
