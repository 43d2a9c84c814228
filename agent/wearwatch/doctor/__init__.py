"""The installer's check: whether everything that the agent needs on this board works.

It raises no alert and stores nothing. What a running agent holds, it asks that agent about.
"""

import time
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from wearwatch.doctor.board import check_clock, check_state
from wearwatch.doctor.broker import check_broker
from wearwatch.doctor.buses import check_device, check_parts, listen, listen_through_agent
from wearwatch.doctor.check import Check
from wearwatch.profile.schema import Profile
from wearwatch.runtime.agent_status import HAS_SOCKETS, Answer, NoAnswer, ask, profile_digest, socket_names

MAX_SECONDS = 46.0  # which leaves a slow board time to start and to close its adapters within the minute
MAX_BROKER_SECONDS = 30.0
STARTING_AGENT_SECONDS = 15.0
RESTART = "sudo systemctl restart wearwatch"


def examine(profile: Profile, state_path: Path | None) -> list[Check]:
    """Return every check, in the order in which an installer should mend them."""
    began, names = time.monotonic(), socket_names(state_path, profile)
    try:
        agent = _ask_patiently(names, began + STARTING_AGENT_SECONDS)
        is_hung = False
    except NoAnswer:
        agent, is_hung = None, True

    # A thread, since looking up the broker's name can take longer than any time-out of ours.
    broker_checks: SimpleQueue[list[Check]] = SimpleQueue()
    broker_deadline = time.monotonic() + MAX_BROKER_SECONDS
    Thread(target=lambda: broker_checks.put(check_broker(profile, agent)), daemon=True).start()

    if is_hung:
        advice = f"Read `journalctl -u wearwatch`, then `{RESTART}`."
        checks = [Check("agent", False, f"It is running but does not answer, so its buses cannot be checked. {advice}")]
    else:
        if agent:  # it has been listening already
            devices, signals = listen_through_agent(profile, names, began + MAX_SECONDS - agent.seconds_running)
        else:
            devices, signals = listen(profile, began + MAX_SECONDS)
        checks = [_check_agent(profile, agent), *map(check_device, devices), check_parts(profile, devices, signals)]
    try:
        checks += broker_checks.get(timeout=max(broker_deadline - time.monotonic(), 0))
    except Empty:
        checks.append(Check("mqtt", False, "The broker did not answer in time. Check the network and its name server."))
    state, last_data = check_state(state_path, agent)
    return [*checks, check_clock(time.time(), last_data), state]


def _ask_patiently(names: list[str], deadline: float) -> Answer | None:
    while time.monotonic() < deadline:
        try:
            return ask(names)
        except NoAnswer:
            time.sleep(0.1)
    raise NoAnswer


def _check_agent(profile: Profile, agent: Answer | None) -> Check:
    if not HAS_SOCKETS:
        return Check("agent", None, "Only on Linux can it be told whether it is running.")
    if agent is None:
        return Check("agent", None, f"It is not running. Once all else is right, start it: `{RESTART}`.")
    if agent.profile_digest != profile_digest(profile):
        words = "It is running with another profile, or an older copy of this one, and the buses below are its own."
        return Check("agent", False, f"{words} Restart it, with `{RESTART}`, and check again.")
    status = agent.status
    notes = [f"It has an open alert on {alert.subject}: {alert.message or 'see its log.'}" for alert in status.alerts]
    if status.broker and status.error:
        notes.append(f"It is not connected to the broker ({status.error}); `{RESTART}` makes it try at once.")
    return Check("agent", None if notes else True, " ".join(["It is running with this profile.", *notes]))
