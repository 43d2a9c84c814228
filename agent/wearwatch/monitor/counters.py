"""Running that the agent missed, told from the engine-hour counter and the odometer."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from msgspec.structs import replace

from wearwatch.blocks import EARLIEST_DATE, Series
from wearwatch.formatting import number, timestamp
from wearwatch.monitor.ledger import Ledger, Totals
from wearwatch.monitor.records import Anchor
from wearwatch.monitor.unseen_mix import at_mix, plain_driving
from wearwatch.profile.schema import Profile
from wearwatch.signals import MAX_MEAN_KMH

PERSISTENCE = 3  # a step is believed once it has been there in this many different minutes


class CounterKind(NamedTuple):
    """What is known of one kind of counter. The figures are placeholders."""

    words: str
    unit: str
    tolerance: float  # how far it may differ from the ledger without that being a step; above its resolution
    drift: float  # the share by which it may honestly differ from our own count
    slack: float  # how far a reading from the dashboard may differ from it
    max_per_hour: float  # of the calendar
    large_step: float  # one that a replay tells of


COUNTERS = {
    "engine_hours": CounterKind("engine hours", "h", 0.1, 0.0, 1.0, 1.0, 24.0),
    "odometer": CounterKind("odometer", "km", 1.0, 0.05, 5.0, MAX_MEAN_KMH, 1000.0),
}


class Gap(NamedTuple):
    """Running that was not seen, and the times between which it took place."""

    start: float
    end: float
    amounts: Totals


class Order(Enum):
    """Where a stretch of a log belongs, by one of its counters."""

    NEW = auto()
    OLD = auto()  # before what the state already holds
    CLOCK_RESTARTED = auto()  # new, though its times are old


class CounterSamples:
    """Each counter's last sample in a minute, wherever the blocks were cut."""

    def __init__(self) -> None:
        self._ahead: dict[str, Series] = {}
        self._last: dict[str, tuple[int, float]] = {}  # sender and value

    def begin(self, signals: Mapping[str, Series]) -> None:
        """Start on a new block."""
        self._ahead = {name: signals[name] for name in COUNTERS if name in signals}

    def advance(self, until: float) -> None:
        """Note each counter's last sample up to this time."""
        for name, series in list(self._ahead.items()):
            count = int(series.time.searchsorted(until, "right"))
            if count:
                sender = 0 if series.sender is None else int(series.sender[count - 1])
                self._last[name] = sender, float(series.value[count - 1])
                self._ahead[name] = series[count:]

    def take(self, until: float) -> list[tuple[str, int, float]]:
        """Return the name, sender and value of each counter that has had a sample since the last call."""
        if not (self._ahead or self._last):
            return []
        self.advance(until)
        samples = [(name, sender, value) for name, (sender, value) in sorted(self._last.items())]
        self._last.clear()
        return samples


class Counters:
    """Compares the vehicle's counters with the ledger. Each sender's counter is compared only with itself.

    A log may be older than what the state holds, or another vehicle's. Live data is neither, and its clock may be
    wrong, so the calendar is believed in a replay alone.
    """

    def __init__(self, anchors: dict[str, Anchor], profile: Profile, ledger: Ledger, live: bool) -> None:
        vehicle = profile.vehicle
        self._profile = profile
        self._anchors = anchors
        self._ledger = ledger
        self._live = live
        self._max_steps = {"engine_hours": vehicle.unseen_limit_hours, "odometer": vehicle.unseen_limit_km}
        self.is_dated = True  # whether the log's times are its own, and were not made to follow the last log's
        self.remarks: list[str] = []  # on a replay's large steps
        # These are of the present stretch, by anchor.
        self._orders: dict[str, Order] = {}
        self._shifts: dict[str, float] = {}
        self._earlier_steps: dict[str, list[float]] = {}
        self.shows_old_data = False
        self.shows_restarted_clock = False

    def pause(self) -> None:
        """End a stretch of data."""
        for of_stretch in self._orders, self._shifts, self._earlier_steps:
            of_stretch.clear()
        self.shows_old_data = self.shows_restarted_clock = False

    def note_booked(self, start: float, added: Totals) -> None:
        """Keep running from before an anchor out of the comparison with it."""
        if self._live or self.shows_restarted_clock:
            return
        is_old = self.shows_old_data and not self.is_dated
        for key, anchor in self._anchors.items():
            if is_old or (self.is_dated and start < (anchor.since or anchor.time)):
                amount = self._ledger.count_of(key.partition(":")[0], added)
                anchor.booked += amount
                if anchor.former:
                    anchor.former.booked += amount
                self._shifts[key] = self._shifts.get(key, 0.0) + amount

    def read(self, counter: str, sender: int, value: float, time: float) -> Gap | None:
        """Take in a counter's value, at most one a minute, and return the unseen running that it shows."""
        if value <= 0:
            return None  # what a control unit sends before it has read its memory
        key = f"{counter}:{sender}"
        if key not in self._anchors:
            self._begin(key, counter, value, time)
        order = self._order(key, counter, value, time)
        if order is None:
            return None
        if order is Order.OLD and not (self.is_dated and time > self._anchors[key].time):
            return self._gap_before_first(key, counter, value, time)
        return self._gap_after_last(key, counter, value, time)

    def _begin(self, key: str, counter: str, value: float, time: float) -> None:
        booked = self._ledger.count(counter)
        self._anchors[key] = Anchor(value, booked, time, latest=value, since=time, first=(value, time))

    def _has_calendar(self, time: float) -> bool:
        return not self._live and self.is_dated and time >= EARLIEST_DATE

    def _order(self, key: str, counter: str, value: float, time: float) -> Order | None:
        """Return where the stretch belongs, by the first of its values that can tell. None until there is one."""
        if key in self._orders:
            return self._orders[key]
        anchor = self._anchors[key]
        if anchor.former and abs(value - anchor.former.reading) < abs(value - anchor.reading):
            anchor = self._anchors[key] = anchor.former  # the vehicle's own counter is back
        fall = anchor.reading - value
        order = Order.NEW
        if self._has_calendar(time) and time < anchor.time:
            if fall == 0:
                return None
            order = Order.OLD if fall > 0 else Order.CLOCK_RESTARTED
        elif not self._live and not self.is_dated and COUNTERS[counter].tolerance < fall <= self._max_steps[counter]:
            order = Order.OLD
        if order is Order.OLD:
            self.shows_old_data = True
        if order is Order.CLOCK_RESTARTED:
            self.shows_restarted_clock = True
            for shifted, amount in self._shifts.items():
                self._anchors[shifted].booked -= amount
            self._shifts.clear()
        self._orders[key] = order
        return order

    def _gap_after_last(self, key: str, counter: str, value: float, time: float) -> Gap | None:
        anchor, kind, booked = self._anchors[key], COUNTERS[counter], self._ledger.count(counter)
        drift = kind.drift * abs(booked - anchor.booked)
        allowed = kind.tolerance + drift
        step = value - anchor.value - (booked - anchor.booked)
        if abs(step) <= allowed:
            anchor.since = anchor.since or anchor.time
            if time < anchor.time:  # so the times of its earlier values are on another clock
                anchor.since, anchor.first = time, None
            anchor.latest, anchor.time, anchor.steps = value, time, []
            if drift > kind.tolerance:
                anchor.value, anchor.booked, anchor.since = value, booked, time
            return None
        anchor.steps = [*anchor.steps, (value, step)][-PERSISTENCE:]
        if len(anchor.steps) < PERSISTENCE:
            return None
        sizes = sorted(size for _, size in anchor.steps)
        max_step = self._max_step(counter, anchor.time, time)
        believable = [allowed < size <= max_step for size in sizes]
        # In a table whose rows are hours apart, each row adds to the step, and the next one bears it out.
        is_growing = self._has_calendar(time) and sizes == [size for _, size in anchor.steps]
        if all(believable) or (is_growing and believable[0] and believable[1]):
            step = sizes[1] if is_growing or sizes[1] - sizes[0] <= allowed else sizes[0]
            return self._accept_step(anchor, counter, step, value, time)
        if not any(believable) and 0 < value - anchor.steps[0][0] <= self._max_steps[counter]:
            self._tell_of_refusal(counter, step, anchor.time, time)
            self._begin(key, counter, value, time)  # a new or reset counter, and it counts
            if not self._live:
                self._anchors[key].former = replace(anchor, steps=[], former=None)
        return None

    def _accept_step(self, anchor: Anchor, counter: str, step: float, value: float, time: float) -> Gap | None:
        """Return the gap for a step that is believed, and bring the anchor up to date."""
        tolerance = COUNTERS[counter].tolerance
        latest = anchor.value + self._ledger.count(counter) - anchor.booked + step
        unseen = step
        if self._has_calendar(anchor.time) and anchor.latest:
            # An anchor that was set by a late log does not know of the newer running that the ledger already had.
            by_time = latest - anchor.latest - self._ledger.count_between(counter, anchor.time + 1, time + 1)
            if by_time < step - 3 * tolerance:
                unseen = max(by_time, 0.0)
        gap = None
        if unseen > tolerance:
            gap = self._gap(counter, unseen, min(anchor.time, time), time)
            if gap is None:
                return None
        else:
            unseen = 0.0
        anchor.booked -= step - unseen
        anchor.since = anchor.since or anchor.time
        anchor.latest, anchor.time, anchor.steps = min(latest, value), time, []
        return gap

    def _gap_before_first(self, key: str, counter: str, value: float, time: float) -> Gap | None:
        """Return the running between an old log and the earliest value that was known of its counter."""
        anchor = self._anchors[key]
        if anchor.first is None or not self._has_calendar(time) or time >= anchor.first[1]:
            return None
        first_value, first_time = anchor.first
        steps = self._earlier_steps.setdefault(key, [])
        steps.append(first_value - value - self._ledger.count_between(counter, time + 1, first_time + 1))
        if len(steps) != PERSISTENCE:
            return None
        step, tolerance = min(steps), COUNTERS[counter].tolerance
        if not -tolerance <= step <= self._max_step(counter, time, first_time):
            self._tell_of_refusal(counter, step, time, first_time)
            return None
        others = [other.first for name, other in self._anchors.items() if name.startswith(counter) and other.first]
        anchor.first = value, time
        if step <= tolerance or any(earliest <= time for _, earliest in others):
            return None  # another sender's counter has already covered that time
        return self._gap(counter, step, time, first_time)

    def _max_step(self, counter: str, start: float, end: float) -> float:
        """Return the most that can have been missed between two times."""
        if not self._has_calendar(max(start, end)):
            return self._max_steps[counter]
        kind = COUNTERS[counter]
        return min(self._max_steps[counter], kind.max_per_hour * max(end - start, 0) / 3600 + kind.tolerance)

    def _gap(self, counter: str, step: float, start: float, end: float) -> Gap | None:
        mix = self._ledger.recent_mix()
        if not mix and self._has_calendar(end):  # a table of counters alone shows no running at all
            mix = plain_driving(self._profile, self._ledger, counter)
        is_only_counter = all(key.startswith(counter) for key in self._anchors)
        amounts = at_mix(self._ledger, mix, counter, step, is_only_counter)
        if not amounts:
            return None
        self._remark(counter, step, start, end, "no log shows that running, so it is booked as assumed")
        return Gap(start, end, amounts)

    def _tell_of_refusal(self, counter: str, step: float, start: float, end: float) -> None:
        outcome = "that cannot be running, so it is not booked. Is this another vehicle's log, or a new control unit?"
        self._remark(counter, step, start, end, outcome)

    def _remark(self, counter: str, step: float, start: float, end: float, outcome: str) -> None:
        kind = COUNTERS[counter]
        if self._live or abs(step) < kind.large_step:
            return
        change = f"the {kind.words} {'rose' if step > 0 else 'fell'} by {number(abs(step))} {kind.unit}"
        when = f"between {timestamp(start)} and {timestamp(end)}" if self._has_calendar(end) else "between logs"
        self.remarks.append(f"{change} {when}; {outcome}")
