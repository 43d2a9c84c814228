"""Reading a state file and adding workshop events to it, whether or not an agent is running on it."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from wearwatch.errors import InputError
from wearwatch.messages import Command, Report
from wearwatch.monitor.monitor import Monitor
from wearwatch.profile.schema import Profile
from wearwatch.runtime.agent_status import HAS_SOCKETS, AgentStatus, NoAnswer, ask, socket_names, stored_status
from wearwatch.runtime.persistent_monitor import PersistentMonitor, add_commands, load_monitor, numbered_report
from wearwatch.store.file import InUse
from wearwatch.store.state import State, copied_state, owned_state, require_file, shared_state


def open_monitor(path: Path) -> Monitor:
    """Return a monitor built from a copy of the state file. Nothing that it does is saved."""
    with copied_state(path) as state:
        return load_monitor(state, _stored_profile(state, path))


def read_report(path: Path) -> Report:
    """Return the state file's current report."""
    with copied_state(path) as state:
        return numbered_report(state, load_monitor(state, _stored_profile(state, path)))


def read_status(path: Path) -> tuple[Report, Profile, AgentStatus]:
    """Return the state file's current report, the profile that it is under, and how its agent is doing."""
    with copied_state(path) as state:
        monitor = load_monitor(state, _stored_profile(state, path))
        report = numbered_report(state, monitor)
        stored = stored_status(state, report, running=False if HAS_SOCKETS else None)
    try:
        answer = ask(socket_names(path))
    except NoAnswer:
        return report, monitor.profile, replace(stored, running=True, connected=None)
    return report, monitor.profile, answer.status if answer else stored


def apply_command(path: Path, command: Command) -> str:
    """Apply a command to the state file, and return a sentence on what was done."""
    return apply_commands(path, [command])[0]


def apply_commands(path: Path, commands: Sequence[Command]) -> list[str]:
    """Apply all the commands or none, and return a sentence for each. Raises CommandsRefused, with each one's error.

    If an agent is running on the file, it takes the events in within a second, and raises the alerts.
    """
    require_file(path)
    try:
        with owned_state(path, wait_seconds=0) as state:
            persistent = PersistentMonitor(state, _stored_profile(state, path))
            outcomes = add_commands(state, persistent.profile, commands)
            persistent.reload()
            persistent.back_up()
            return outcomes
    except InUse:
        with shared_state(path) as state:
            return add_commands(state, _stored_profile(state, path), commands)


def _stored_profile(state: State, path: Path) -> Profile:
    profile = state.profile()
    if profile is None:
        raise InputError(f"{path}: this state file holds nothing yet; give it to `run` or `replay` first")
    return profile
