"""Limits: conditions that need someone now. Their alerts, like a fault code's, do not repeat at each ignition."""

import math
from collections.abc import Iterator

import numpy as np

from wearwatch.blocks import Bools, Floats
from wearwatch.formatting import reading, timestamp, title
from wearwatch.messages import Alert, LimitReport
from wearwatch.monitor.context import RecentTicks
from wearwatch.monitor.fault_codes import CLEAR_SECONDS
from wearwatch.monitor.grid import Ticks
from wearwatch.monitor.records import Changes, LimitState
from wearwatch.monitor.spells import Spell, spells_of
from wearwatch.profile.names import source_signals
from wearwatch.profile.schema import Limit, Profile
from wearwatch.signals import DRIVING_KMH, RUNNING_RPM, UNITS

MAX_UNKNOWN_SECONDS = 180  # a longer gap in its signals starts a limit's hold again
MAX_ROW_SECONDS = 900  # between the lone rows of a sparse table, for them to count as one spell
UNJUDGED_SECONDS = 300  # of running without its signals, after which a limit is no longer called `ok`
MAX_SHOWN_SIGNALS = 3  # in an alert's words

UNJUDGED, WITHIN, EXCEEDED = 1, 2, 3  # the states of a tick


def limit_signals(profile: Profile) -> list[str]:
    """Return the signals that the limits name, and those that they are derived from."""
    return source_signals(profile, [name for limit in profile.limits.values() for name in limit.when.names])


class LimitCondition:
    """Tells at which ticks one limit is exceeded, and at which it is known not to be."""

    def __init__(self, limit: Limit, signals: list[str]) -> None:
        """`signals` are those that it names, and those that they are made from."""
        self._limit = limit
        self._signals = signals
        self._holds_at_rest = "engine_speed" in signals  # only one that speaks of the engine itself can
        self._sufficient: dict[frozenset[str], bool] = {}  # whether it can do with just these of its names
        self.pause()

    def pause(self) -> None:
        # These are all seconds of data time.
        self._began = -math.inf  # the latest hold
        self._last_true = -math.inf
        self._last_false = -math.inf
        self._last_sampled = dict.fromkeys(self._signals, -math.inf)

    def may_matter(self, ticks: Ticks, running: Bools) -> bool:
        """Return whether these ticks can show it to be kept or exceeded. For want of its signals, most cannot."""
        when = self._limit.when
        heard = ticks.heard.intersection(when.names)
        if heard not in self._sufficient:
            self._sufficient[heard] = not when.missing(heard)
        return self._sufficient[heard] or self._is_in_hold(ticks, self._is_true(ticks, running))

    def spells(self, ticks: Ticks, running: Bools, takes_time: bool) -> list[Spell]:
        """Return the spells of these ticks. A vehicle at rest cannot show that it is sound."""
        true = self._is_true(ticks, running)
        is_in_hold = self._is_in_hold(ticks, true)
        if not (takes_time or is_in_hold):
            return []
        false = self._is_false(ticks, running)
        states = np.zeros(ticks.count, np.int8)
        if takes_time:
            states[running] = UNJUDGED
            states[false & running & self._has_its_signals(ticks)] = WITHIN
        if is_in_hold:
            states[true] = 0
            states[self._exceeded(ticks, true, false)] = EXCEEDED
        return spells_of(states)

    def row_state(self, ticks: Ticks, running: Bools) -> int:
        """Return the state of a single tick, without regard to the hold."""
        if self._is_true(ticks, running)[0]:
            return EXCEEDED
        if running[0] and self._is_false(ticks, running)[0] and self._has_its_signals(ticks)[0]:
            return WITHIN
        return UNJUDGED

    def _is_true(self, ticks: Ticks, running: Bools) -> Bools:
        true = self._limit.when.is_true(ticks.values, ticks.count)
        return true if self._holds_at_rest else true & running

    def _is_false(self, ticks: Ticks, running: Bools) -> Bools:
        false = self._limit.when.is_false(ticks.values, ticks.count)
        return false if self._holds_at_rest else false | ~running

    def _is_in_hold(self, ticks: Ticks, true: Bools) -> bool:
        return bool(np.count_nonzero(true)) or ticks.first - self._last_true <= MAX_UNKNOWN_SECONDS

    def _has_its_signals(self, ticks: Ticks) -> Bools:
        """Return where nothing is missing. `a and b` is false without `b` if `a` is, which says nothing about `b`."""
        return self._limit.when.has_its_signals(ticks.values, ticks.count)

    def _exceeded(self, ticks: Ticks, true: Bools, false: Bools) -> Bools:
        """Return where the condition has lasted for its hold, and every signal has been sampled again since it began.

        In a slow table, one wild sample is held for longer than the hold. Only a second sample can confirm it.
        """
        seconds = np.arange(ticks.first, ticks.first + ticks.count, dtype=float)

        def latest(happened: Bools, before: float) -> Floats:
            return np.maximum.accumulate(np.where(happened, seconds, before))

        last_true = latest(true, self._last_true)
        last_false = latest(false, self._last_false)
        true_before = np.append(self._last_true, last_true[:-1])
        begins = true & ((last_false > true_before) | (seconds - true_before > MAX_UNKNOWN_SECONDS))
        began = latest(begins, self._began)
        self._began, self._last_true, self._last_false = began[-1], last_true[-1], last_false[-1]

        exceeded = true & (seconds - began >= self._limit.hold_seconds)
        for name in self._signals:
            sampled = latest(ticks.fresh[name], self._last_sampled[name])
            self._last_sampled[name] = sampled[-1]
            exceeded &= (sampled > began) | np.isnan(ticks.values[name])
        return np.asarray(exceeded)


class LimitTracker:
    """The level of each of a profile's limits. One clears once the vehicle has run within it for an hour."""

    def __init__(self, profile: Profile, changes: Changes, recent: RecentTicks) -> None:
        self._limits = profile.limits
        self._changes = changes
        self._states = changes.checkpoint.limits
        self._recent = recent
        self._signals = {name: source_signals(profile, limit.when.names) for name, limit in self._limits.items()}
        self._conditions = {name: LimitCondition(limit, self._signals[name]) for name, limit in self._limits.items()}
        self._rows: dict[str, Spell] = {}  # the latest lone rows in one state, from the first's second to the last's
        self._first = 0
        self._sends_engine_speed = "engine_speed" in changes.checkpoint.seen
        self._drop_untracked()

    def take(self, ticks: Ticks, takes_time: bool = True) -> None:
        """Take in ticks, and put an alert in the changes for each level that they change.

        The last tick of a stretch takes no time.
        """
        self._first = ticks.first
        self._rows.clear()
        running = self._running(ticks)
        for name, condition in self._conditions.items():
            if name in self._states or condition.may_matter(ticks, running):
                self._changes.messages += self._note_spells(name, condition.spells(ticks, running, takes_time))

    def take_lone_row(self, ticks: Ticks) -> None:
        """Take in a stretch of one moment. Telematics exports have such a row every few minutes."""
        second = self._first = ticks.first
        running = self._running(ticks)
        for name, condition in self._conditions.items():
            state = condition.row_state(ticks, running)
            earlier = self._rows.get(name)
            if earlier is None or earlier.state != state or not 0 < second - earlier.end <= MAX_ROW_SECONDS:
                self._rows[name] = Spell(second, second, state)
                continue
            self._rows[name] = earlier._replace(end=second)
            if state == EXCEEDED and second - earlier.start >= self._limits[name].hold_seconds:
                self._changes.messages += self._note_exceeded(name, second)
            elif state == WITHIN:
                self._changes.messages += self._note_within(name, Spell(earlier.end + 1 - second, 1, WITHIN))

    def pause(self) -> None:
        for condition in self._conditions.values():
            condition.pause()

    def reports(self) -> dict[str, LimitReport]:
        """Return the limits that are raised, or have lately been judged."""
        states = {name: self._states[name] for name in self._limits if name in self._states}
        return {name: LimitReport(level=state.level, message=state.message) for name, state in states.items()}

    def _running(self, ticks: Ticks) -> Bools:
        engine_speed = ticks.values["engine_speed"]
        running = (engine_speed > RUNNING_RPM) | (ticks.values["vehicle_speed"] > DRIVING_KMH)
        if not self._sends_engine_speed:  # so that a stop cannot be told, and whatever comes is judged
            has_sent = np.logical_or.accumulate(~np.isnan(engine_speed))
            running |= ~has_sent
            self._sends_engine_speed = bool(has_sent[-1])
        return running

    def _note_spells(self, name: str, spells: list[Spell]) -> Iterator[Alert]:
        for spell in spells:
            if spell.state == EXCEEDED:
                yield from self._note_exceeded(name, self._first + spell.start)
            elif spell.state == WITHIN:
                yield from self._note_within(name, spell)
            elif name in self._states:
                state = self._states[name]
                state.unjudged_seconds += spell.end - spell.start
                if state.level == "ok" and state.unjudged_seconds >= UNJUDGED_SECONDS:
                    del self._states[name]

    def _note_exceeded(self, name: str, second: int) -> Iterator[Alert]:
        limit = self._limits[name]
        state = self._states.setdefault(name, LimitState())
        state.within_seconds = 0
        if state.level != limit.level:
            state.level = limit.level
            state.message = f"{title(name)}: {self._readings(limit, second)}. {limit.message or 'Have it checked.'}"
            alert = _alert(name, state, state.message, second)
            alert.context = self._recent.context(second, self._signals[name])
            yield alert

    def _note_within(self, name: str, spell: Spell) -> Iterator[Alert]:
        state = self._states.setdefault(name, LimitState())
        state.unjudged_seconds = 0
        if state.level == "ok":
            return
        cleared = spell.start + CLEAR_SECONDS - state.within_seconds
        state.within_seconds += spell.end - spell.start
        if cleared <= spell.end:
            self._states[name] = LimitState()
            words = f"{title(name)}: it has not happened again for a running hour."
            yield _alert(name, self._states[name], words, self._first + cleared - 1)

    def _readings(self, limit: Limit, second: int) -> str:
        """Return words on what a limit's first few signals read."""
        values = {name: self._recent.value(name, second) for name in limit.when.names}
        words = [
            f"{name.replace('_', ' ')} is {reading(value, UNITS.get(name))}"
            for name, value in values.items()
            if value is not None
        ]
        return ", ".join(words[:MAX_SHOWN_SIGNALS])

    def _drop_untracked(self) -> None:
        """Forget the limits that the profile no longer has, and clear their alerts."""
        for name in sorted(self._states.keys() - self._limits.keys()):
            if self._states.pop(name).level != "ok":
                words = f"{title(name)}: no longer tracked."
                self._changes.messages.append(_alert(name, LimitState(), words, self._changes.checkpoint.time))


def _alert(name: str, state: LimitState, message: str, time: float | None) -> Alert:
    stamp = None if time is None else timestamp(time)
    return Alert(kind="fault", subject=name, level=state.level, message=message, time=stamp)
