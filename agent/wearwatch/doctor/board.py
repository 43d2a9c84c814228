"""Whether the board's clock is sane, and the state can be written."""

import ctypes
import errno
import os
import shutil
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from wearwatch.doctor.check import Check
from wearwatch.errors import InputError, RunError
from wearwatch.formatting import timestamp, when
from wearwatch.runtime.agent_status import Answer
from wearwatch.store import monitor_records
from wearwatch.store.file import beside
from wearwatch.store.state import copied_state

MIN_TIME = datetime(2026, 1, 1, tzinfo=UTC).timestamp()  # this program is no older
MAX_TIME = datetime(2060, 1, 1, tzinfo=UTC).timestamp()
MAX_BEHIND_SECONDS = 3600.0
MIN_FREE_BYTES = 50_000_000
TIME_ERROR = 5  # what adjtimex(2) returns for a clock that is not synchronised
MOUNTS = Path("/proc/self/mounts")
FORGETFUL_FILE_SYSTEMS = ("tmpfs", "ramfs", "overlay")


def check_clock(now: float, last_data: float | None) -> Check:
    """Return whether the clock can be right, given the time of the state's last data."""
    reads = f"It reads {when(timestamp(now))}"
    advice = "Let the board reach a time server, or fit a real-time clock."
    if not MIN_TIME < now < MAX_TIME:
        return Check("clock", False, f"{reads}, which cannot be right. {advice}")
    is_synchronised = _is_synchronised()
    if last_data and now < last_data - MAX_BEHIND_SECONDS:
        behind = f"{reads}, which is before the state's last data, of {when(timestamp(last_data))}."
        if is_synchronised:
            return Check("clock", None, f"{behind} A time server has set it, so those data had the wrong date.")
        return Check("clock", False, f"{behind} {advice}")
    if is_synchronised:
        return Check("clock", True, f"{reads}, and a time server has set it.")
    return Check("clock", None, f"{reads}, but no time server is known to have set it. Compare it with your own.")


def _is_synchronised() -> bool:
    """Return whether the kernel says that its clock follows a time server."""
    if sys.platform != "linux":
        return False
    timex = ctypes.create_string_buffer(512)  # all zeros, which asks and sets nothing
    return bool(0 <= ctypes.CDLL(None).adjtimex(timex) < TIME_ERROR)


def check_state(path: Path | None, agent: Answer | None) -> tuple[Check, float | None]:
    """Return whether the state can be written and will last, and the time of its last data."""
    if path is None:
        return Check("state", None, "It was not checked: name it with --state."), None
    if agent and agent.disk_error and agent.state_path == os.path.realpath(path):
        advice = "Free some space, or change the card."
        return Check("state", False, f"The agent cannot write {path} ({agent.disk_error}). {advice}"), None
    try:
        _try_writing(path)
        last_data = _last_data(path)
    except OSError as error:
        advice = "Its folder must exist, have room, and belong to the agent's user, who should run this check."
        return Check("state", False, f"{path} cannot be written ({error.strerror}). {advice}"), None
    except (InputError, RunError) as error:
        return Check("state", False, f"{error}."), None
    return _check_disk(path), last_data


def _try_writing(path: Path) -> None:
    """Raise OSError unless the file and its folder can be written. Nothing is changed, and nothing is left."""
    with tempfile.TemporaryFile(dir=path.resolve().parent, buffering=0) as trial:
        trial.write(bytes(4096))
        os.fsync(trial.fileno())
    for file in path, beside(path, "-wal"), beside(path, "-shm"):
        if file.exists() and not os.access(file, os.R_OK | os.W_OK):
            raise PermissionError(errno.EACCES, f"this user may not write {file.name}")


def _last_data(path: Path) -> float | None:
    if not path.exists():
        return None
    with copied_state(path) as state:
        return monitor_records.read_checkpoint(state.db).time


def _check_disk(path: Path) -> Check:
    folder = path.resolve().parent
    free = shutil.disk_usage(folder).free
    words = f"{path} can be written, and {free / 1e6:,.0f} MB are free."
    file_system = _file_system(folder)
    if file_system in FORGETFUL_FILE_SYSTEMS:
        advice = "Keep it on a partition that is really written."
        return Check("state", None, f"{words} But it is on {file_system}, which may forget it at each boot. {advice}")
    if free < MIN_FREE_BYTES:
        return Check("state", None, f"{words} Free some more, before the system's logs take the rest.")
    return Check("state", True, words)


def _file_system(folder: Path) -> str | None:
    """Return the type of the file system that holds a folder, or None where that cannot be told."""
    if not MOUNTS.exists():
        return None
    rows = (line.split() for line in MOUNTS.read_text(errors="replace").splitlines())
    types = {Path(row[1].replace("\\040", " ")): row[2] for row in rows}
    return next((types[place] for place in (folder, *folder.parents) if place in types), None)
