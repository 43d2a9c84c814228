"""Reading a state file and adding workshop events to it, whether or not an agent is running on it."""

from pathlib import Path

from wearwatch.errors import InputError
from wearwatch.messages import Command, Report
from wearwatch.monitor.monitor import Monitor
from wearwatch.profile.schema import Profile
from wearwatch.runtime.persistent_monitor import PersistentMonitor, add_command, load_monitor, numbered_report
from wearwatch.store.file import InUse
from wearwatch.store.state import State, copied_state, owned_state, require, shared_state


def open_monitor(path: Path) -> Monitor:
    """For reading only."""
    with copied_state(path) as state:
        return load_monitor(state, _profile(state, path))


def read_report(path: Path) -> Report:
    with copied_state(path) as state:
        return numbered_report(state, load_monitor(state, _profile(state, path)))


def apply_command(path: Path, command: Command) -> str:
    """Says what was done. A running agent takes the event in within a second, and raises the alerts."""
    require(path)
    try:
        with owned_state(path, wait_seconds=0) as state:
            keeper = PersistentMonitor(state, _profile(state, path))
            done = add_command(state, keeper.profile, command)
            keeper.reload()
            keeper.back_up()
            return done
    except InUse:
        with shared_state(path) as state:
            return add_command(state, _profile(state, path), command)


def _profile(state: State, path: Path) -> Profile:
    if profile := state.profile():
        return profile
    raise InputError(f"{path}: this state file holds nothing yet; give it to `run` or `replay` first")
