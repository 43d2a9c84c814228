"""Naming the sensors that parts and limits cannot rely on, and telling the depot when that is news."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from wearwatch.blocks import Bools, Notice
from wearwatch.formatting import title
from wearwatch.messages import PartReport
from wearwatch.monitor.grid import Ticks
from wearwatch.monitor.limits import limit_signals
from wearwatch.monitor.part import PartState
from wearwatch.monitor.records import Checkpoint, SensorState
from wearwatch.monitor.spells import Spell, States, spells_of
from wearwatch.profile.names import source_signals
from wearwatch.profile.schema import Part, Profile
from wearwatch.sensors import SENSORS, why_rejected
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM

# These are seconds of running, and placeholders.
WORKING_SECONDS = 60  # of live values, after which a sensor's failure is news
REJECTED_SECONDS = 300  # with nothing believable, after which it has failed
SILENT_SECONDS = 3600  # the same, where nothing comes at all
RECOVERY_SECONDS = 600

MAX_NAMED_SENSORS = 2  # in a part's report

SILENT, REJECTED, REJECTED_AT_REST, BELIEVED_AT_REST, BELIEVED, LIVE = range(1, 7)  # the states of a tick


@cache
def rejected_name(signal: str) -> str:
    """Return the name under which a signal's rejected samples are put on the grid."""
    return f"rejected {signal}"


def watched_sensors(profile: Profile) -> list[str]:
    """Return the standard sensors that the parts and limits read."""
    read = set(limit_signals(profile))
    for part in profile.parts.values():
        read.update(_wear_signals(profile, part), source_signals(profile, part.runs.names))
    return [name for name in SENSORS if name in read]


def _wear_signals(profile: Profile, part: Part) -> list[str]:
    expressions = (part.wear.signal, part.wear.when) if part.wear else ()
    return source_signals(profile, [name for expression in expressions if expression for name in expression.names])


class SensorWatch:
    """Keeps what is wrong with each watched sensor, and calls `notify` when one fails or recovers."""

    def __init__(self, profile: Profile, checkpoint: Checkpoint, notify: Callable[[Notice], None]) -> None:
        self._profile = profile
        self._checkpoint = checkpoint
        self._states = checkpoint.sensors
        self._notify = notify
        self._names = watched_sensors(profile)
        self._for_limits = set(limit_signals(profile))
        self._ticks = Ticks(0, 0, {}, {})
        for name in sorted(self._states.keys() - self._names):
            del self._states[name]
            notify(_notice(name, checkpoint.time or 0, "ok", "no longer read."))

    def take(self, ticks: Ticks, takes_time: bool = True) -> None:
        """Take in ticks. The last of a stretch takes no time."""
        self._ticks = ticks
        engine_on = takes_time & (ticks.values["engine_speed"] > RUNNING_RPM)
        running = engine_on | (takes_time & (ticks.values["vehicle_speed"] > DRIVING_KMH))
        notices: list[Notice] = []
        for name in self._names:
            if name not in self._checkpoint.seen and rejected_name(name) not in ticks.heard:
                continue
            for spell in spells_of(self._tick_states(name, engine_on, running)):
                if spell.state in (BELIEVED_AT_REST, BELIEVED, LIVE):
                    notices += self._note_believed(name, spell)
                else:
                    notices += self._note_missing(name, spell)
        for notice in notices:
            self._notify(notice)

    def problems(self) -> dict[str, str]:
        """Return what is wrong with each sensor that is not believed."""
        return {name: state.problem for name, state in sorted(self._states.items()) if state.problem}

    def explain(self, part: PartState, report: PartReport) -> None:
        """Name a part's bad sensors in its report. Its earlier readings no longer show that it is sound."""
        all_problems = self.problems()
        if not all_problems:
            return
        for name in source_signals(self._profile, part.spec.runs.names):
            if name in all_problems and report.level == "unknown" and not report.hours:
                report.reason = all_problems[name]
        wear = part.spec.wear
        if not (wear and wear.signal and part.estimator):
            return
        sound = self._checkpoint.seen - all_problems.keys()
        names = list(wear.signal.names)
        if wear.when:  # which may be written to do without some of its signals
            names += wear.when.missing(sound - self._profile.signals.keys())
        problems = {name: all_problems[name] for name in source_signals(self._profile, names) if name in all_problems}
        if not problems:
            return
        words = "; ".join(list(problems.values())[:MAX_NAMED_SENSORS])
        # The worst of several wheels can do without one that never had a sensor.
        is_needed = bool(wear.signal.missing(sound))
        has_readings = part.estimator.value is not None and not part.estimator.is_from_workshop
        if has_readings and (is_needed or any(self._states[name].failed for name in problems)):
            report.doubt = f"Check the sensor: {words}."
            if report.level == "ok" and report.basis == "measured":
                report.level = "unknown"
        if report.level == "unknown" and (is_needed or report.doubt):
            report.reason = words

    def _tick_states(self, name: str, engine_on: Bools, running: Bools) -> States:
        ticks, sensor = self._ticks, SENSORS[name]
        states = np.zeros(ticks.count, np.int8)
        # A part that gets no readings comes into doubt by itself. A limit would go blind with no word.
        if name in self._for_limits:
            states[engine_on] = SILENT
        if rejected_name(name) in ticks.heard:
            rejected_values = ticks.values[rejected_name(name)]
            rejected = ~np.isnan(rejected_values)
            states[rejected & ~sensor.is_unfitted(rejected_values)] = REJECTED_AT_REST
            states[running & rejected] = REJECTED
        values = ticks.values[name]
        believed = ~np.isnan(values)
        states[believed] = BELIEVED_AT_REST
        states[running & believed] = BELIEVED
        states[running & sensor.shows_life(values)] = LIVE
        return states

    def _note_believed(self, name: str, spell: Spell) -> Iterator[Notice]:
        state = self._states.setdefault(name, SensorState())
        if not state.failed:
            state.problem = None
        if spell.state == BELIEVED_AT_REST:
            return
        state.missing_seconds = 0
        if not state.failed:
            if spell.state == LIVE:
                state.working_seconds = min(state.working_seconds + spell.end - spell.start, WORKING_SECONDS)
            return
        recovered = spell.start + RECOVERY_SECONDS - state.recovered_seconds
        state.recovered_seconds += spell.end - spell.start
        if recovered <= spell.end:
            self._states[name] = SensorState(working_seconds=WORKING_SECONDS)
            yield _notice(name, self._ticks.first + recovered - 1, "ok", "it reads sensibly again.")

    def _note_missing(self, name: str, spell: Spell) -> Iterator[Notice]:
        state = self._states.get(name, SensorState())
        if state.working_seconds < WORKING_SECONDS:  # it was never fitted, for all that we know
            if spell.state != SILENT:
                state.problem = self._problem(name, spell.state, spell.end - 1)
                self._states[name] = state
            return
        if spell.state == REJECTED_AT_REST:  # a sleeping ECU sends anything
            return
        if spell.state == REJECTED:
            state.recovered_seconds = 0
        if state.failed:
            return
        allowed = SILENT_SECONDS if spell.state == SILENT else REJECTED_SECONDS
        failed = spell.start + max(allowed - state.missing_seconds, 1)
        state.missing_seconds += spell.end - spell.start
        if failed <= spell.end:
            state.failed, state.missing_seconds = True, 0
            state.problem = self._problem(name, spell.state, failed - 1)
            words = f"{state.problem}. Check it and its wiring: what rests on it is not being judged."
            yield _notice(name, self._ticks.first + failed - 1, "watch", words)

    def _problem(self, name: str, state: int, tick: int) -> str:
        if state == SILENT:
            return f"{name} has not come for a running hour"
        return why_rejected(name, float(self._ticks.values[rejected_name(name)][tick]))


def _notice(name: str, time: float, level: str, words: str) -> Notice:
    subject = f"{name}_sensor"
    return Notice(time, subject, level, f"{title(subject)}: {words}")
