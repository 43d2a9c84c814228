"""A rig and a depot passing messages, with no broker between them."""

import json

from wearwatch.runtime.commands import handle
from wearwatch.store import outbox


def waiting(rig):
    """Take all that is in the outbox, as topics and payloads."""
    entries = outbox.waiting(rig.state.db, "bus")
    outbox.remove(rig.state.db, [entry.sequence for entry in entries])
    return [(f"wearwatch/bus/{entry.leaf}", entry.payload) for entry in entries]


def exchange(rig, depot):
    """Start the agent, and pass messages both ways until there are no more."""
    rig.persistent.enqueue_setup()
    rig.persistent.reload()
    while messages := waiting(rig):
        payloads = [payload for _, payload in depot.hear(*messages)]
        payloads += [json.dumps(command).encode() for _, command in depot.sent()]
        for payload in payloads:
            handle(rig.persistent, payload)
        if payloads:
            rig.persistent.reload()
