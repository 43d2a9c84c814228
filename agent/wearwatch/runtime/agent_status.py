"""How the agent itself is doing, for `status` and `doctor`.

A running agent answers on abstract Unix sockets. They have no file, so asking wears no card, works when the disk is
full, and leaves nothing stale after a power cut. Only Linux has them.
"""

import os
import select
import socket
import sqlite3
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import msgspec
from msgspec import Struct

from wearwatch.messages import Level, Report
from wearwatch.profile.schema import Profile
from wearwatch.runtime import state_alerts
from wearwatch.sources.live.status import DeviceStatus
from wearwatch.store import outbox
from wearwatch.store.state import State

HAS_SOCKETS = sys.platform == "linux"
ANSWER_SECONDS = 3.0  # the agent looks for askers twice a second
MAX_ANSWER_BYTES = 2**20


class OpenAlert(Struct):
    """One of the agent's alerts about itself that has not cleared."""

    subject: str
    level: Level
    message: str | None  # None if the first release raised it


class AgentStatus(Struct, kw_only=True):
    """The `agent` field of `status --json`."""

    running: bool | None  # None on a system where that cannot be told
    connected: bool | None = False  # None if it runs, but does not answer
    broker: str | None = None  # the running agent's, as HOST:PORT
    error: str | None = None  # why it is not connected
    alerts_waiting: int = 0  # in the outbox
    alerts: list[OpenAlert] = []


class Answer(Struct, kw_only=True):
    """What a running agent tells whoever asks."""

    status: AgentStatus
    seconds_running: float
    profile_digest: str
    state_path: str | None
    disk_error: str | None
    devices: list[DeviceStatus]
    signals: list[str]  # heard since it started


class NoAnswer(Exception):
    """An agent is running, but is still starting, or has hung."""


def stored_status(state: State, report: Report, *, running: bool | None) -> AgentStatus:
    """Return what a state and its report tell of the agent, which is nothing of its connection."""
    raised = [alert for alert in report.raised or [] if alert.kind == "agent"]
    alerts = [OpenAlert(each.subject, each.level, state_alerts.message_of(state.db, each.subject)) for each in raised]
    return AgentStatus(running=running, alerts_waiting=outbox.count_alerts(state.db), alerts=alerts)


def profile_digest(profile: Profile) -> str:
    return sha256(msgspec.json.encode(profile.source)).hexdigest()


def socket_names(state_path: Path | None, profile: Profile | None = None) -> list[str]:
    """Return the names under which an agent answers: one for its state file, and one for each of its adapters."""
    keys = [os.path.realpath(state_path)] if state_path else []
    if profile:
        for bus in profile.buses_in_use.values():
            if bus.interface != "virtual":  # which is each process's own
                keys.append(f"{bus.interface} {bus.channel}")
    return [f"\0wearwatch-{sha256(os.fsencode(key)).hexdigest()}" for key in keys if HAS_SOCKETS]


class StatusServer:
    """The agent's end. It takes no input, and never waits for an asker."""

    def __init__(self, names: Iterable[str]) -> None:
        self._listeners: list[socket.socket] = []
        for name in names:
            with suppress(OSError):  # two agents may listen to one bus
                self._listeners.append(socket.create_server(name, family=socket.AF_UNIX))
                self._listeners[-1].setblocking(False)

    def serve(self, answer: Callable[[], Answer]) -> None:
        """Answer one waiting asker at each socket. A failure is the asker's to notice: it must not end the agent."""
        if not self._listeners:
            return
        for listener in select.select(self._listeners, [], [], 0)[0]:
            with suppress(OSError, sqlite3.Error), listener.accept()[0] as asker:
                asker.setblocking(False)
                asker.sendall(msgspec.json.encode(answer()))

    def close(self) -> None:
        for listener in self._listeners:
            listener.close()


def ask(names: Iterable[str]) -> Answer | None:
    """Return the answer of the first agent that has one of these names, or None if none runs. Raises NoAnswer."""
    for name in names:
        with socket.socket(socket.AF_UNIX) as agent:
            agent.settimeout(ANSWER_SECONDS)
            try:
                agent.connect(name)
                with agent.makefile("rb") as stream:
                    return msgspec.json.decode(stream.read(MAX_ANSWER_BYTES), type=Answer)
            except ConnectionRefusedError:
                continue
            except (OSError, msgspec.DecodeError):
                raise NoAnswer from None
    return None
