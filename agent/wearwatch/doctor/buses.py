"""Whether each bus and the accelerometer are heard, and which parts their signals let the agent judge."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress

from wearwatch.doctor.check import Check
from wearwatch.findings.wording import listed, sentence
from wearwatch.formatting import counted
from wearwatch.monitor.monitor import needed_signals
from wearwatch.profile.draft import trackability_by_part
from wearwatch.profile.names import derivation_order
from wearwatch.profile.schema import Profile
from wearwatch.runtime.agent_status import NoAnswer, ask
from wearwatch.runtime.pipeline import Pipeline
from wearwatch.runtime.scan import Scanner
from wearwatch.signals import INDICATORS
from wearwatch.sources.live import LiveSources
from wearwatch.sources.live.status import DeviceStatus

STEP_SECONDS = 0.25
LISTEN_SECONDS = 6.0  # the slow J1939 messages come every 5 s
POLLED_SECONDS = 15.0  # from the first answer, to ask for every signal once

Hearing = tuple[list[DeviceStatus], Collection[str]]  # the devices, and the names of the signals that they gave


def listen(profile: Profile, deadline: float) -> Hearing:
    """Open the devices as the agent would, and return what they give. Only a polled bus is sent anything."""
    pipeline = Pipeline(profile, needed_signals(profile))
    scanner, decoder = Scanner(pipeline), pipeline.decoder
    with LiveSources(profile, decoder.filters, decoder.obd_pids(), decoder.j1939_pgns()) as sources:

        def hear() -> Hearing:
            frames, _ = sources.take()
            if frames:
                scanner.feed(frames)
            return sources.status(), pipeline.heard

        return _until_settled(profile, hear, deadline)


def listen_through_agent(profile: Profile, socket_names: list[str], deadline: float) -> Hearing:
    """Return what a running agent hears. No device is opened."""
    latest: Hearing = [], []

    def hear() -> Hearing:
        nonlocal latest
        with suppress(NoAnswer):
            answer = ask(socket_names)
            if answer:
                latest = answer.devices, answer.signals
        return latest

    return _until_settled(profile, hear, deadline)


def _until_settled(profile: Profile, hear: Callable[[], Hearing], deadline: float) -> Hearing:
    """Return what is heard once more listening would add little, or at the deadline."""
    polled = {f"buses.{name}" for name, bus in profile.buses.items() if bus.poll}
    end = time.monotonic() + LISTEN_SECONDS
    while True:
        time.sleep(STEP_SECONDS)
        devices, signals = hear()
        now = time.monotonic()
        is_searching = any(_may_yet_answer(device) for device in devices if device.name in polled)
        if is_searching:
            end = now + POLLED_SECONDS
        if now >= min(end, deadline):
            return devices, signals


def _may_yet_answer(device: DeviceStatus) -> bool:
    """Return whether a polled bus is still being searched: an ELM327 tries each baud rate, and then each protocol."""
    return device.is_open and not device.heard


def check_device(device: DeviceStatus) -> Check:
    name, problem = device.name.removesuffix(".device"), device.problem
    if problem and not device.heard:
        return Check(name, False, f"{device.channel} is not heard. {sentence(problem.message)}")
    heard = f"{device.channel} is heard: {counted(device.frames, 'frame')}."
    if name == "accelerometer":
        heard = "It gives samples." if problem else "It gives samples, and is upright."
    if problem:
        return Check(name, None if problem.advisory else False, f"{heard} {sentence(problem.message)}")
    if device.dropped:
        advice = "See 'When an adapter fails' in docs/adapters.md."
        return Check(name, None, f"{heard} But {counted(device.dropped, 'frame was', 'frames were')} lost. {advice}")
    return Check(name, True, heard)


def check_parts(profile: Profile, devices: list[DeviceStatus], signals: Collection[str]) -> Check:
    """Return which parts can be judged from these signals, and what the others lack."""
    buses = [device for device in devices if device.name.startswith("buses.")]
    if not any(bus.heard and (not bus.problem or bus.problem.advisory) for bus in buses):
        return Check("parts", None, "Which can be judged cannot be told until a bus gives its data.")
    if not signals:
        advice = "A car needs `poll = true`; traffic that is neither J1939 nor OBD-II needs its DBC in `decode`."
        return Check("parts", False, f"None can be judged: the frames hold no signal that a part needs. {advice}")
    found = _with_derived(profile, signals)
    judged, optional, later, lacking = [], [], [], []
    for name, part in trackability_by_part(profile, found).items():
        missing = part.missing_for_wear or part.missing_for_usage or []
        if part.trackable:
            judged.append(name)
        elif part.optional:
            optional.append(name)
        elif INDICATORS.keys() >= set(missing):
            later.append(name)
        else:
            lacking.append(f"{listed([name])} needs {', '.join(missing)}")
    sentences = [f"Can be judged: {listed(judged) or 'none'}."]
    if later:
        sentences.append(f"Measured only in a drive or a start, if the sensor is fitted: {listed(later)}.")
    if optional:
        sentences.append(f"Left out until their signals are heard: {listed(optional)}.")
    if lacking:
        sentences.append(f"Cannot be judged: {'; '.join(lacking)}.")
        sentences.append("Check again with the engine running; `wearwatch scan` lists all that is sent.")
    return Check("parts", None if lacking or not judged else True, " ".join(sentences))


def _with_derived(profile: Profile, signals: Collection[str]) -> set[str]:
    """Return the signals, and those that the profile makes from them, though perhaps only at other times."""
    found = set(signals)
    for name in derivation_order(profile):
        signal = profile.signals[name]
        if not any(expression.missing(found) for expression in (signal.value, signal.when) if expression):
            found.add(name)
    return found
