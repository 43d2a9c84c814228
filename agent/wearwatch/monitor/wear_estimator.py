"""One life of a part as its readings tell it: S, what a new one reads, and the wear curve."""

from wearwatch.messages import ByRegime, Curve
from wearwatch.monitor.doubt import ReadingHabit
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.reading_selector import ReadingBatch
from wearwatch.monitor.reading_window import CONFIRMING_READINGS, MIN_READINGS, ReadingWindow
from wearwatch.monitor.records import Changes, Evidence, Point, Reading
from wearwatch.monitor.usage import ROUNDING_HOURS, Usage, UsageTotals
from wearwatch.monitor.wear_by_regime import SlotMedians, add_to
from wearwatch.profile.schema import Wear

# A curve gains a point for each 2 % of the part's age, within these bounds.
POINT_SHARE, MIN_POINT_HOURS, MAX_POINT_HOURS = 0.02, 0.25, 10.0

# These are placeholders.
MIN_EVIDENCE = 0.1  # the share of a window that even the grossest readings must fill before they raise a level
LARGE_STEPS = ((1.5, 0.1), (1.0, 0.2))  # a rise in δ, and the share of a window after which it is believed
MIN_STEP_SECONDS = 2 * 3600  # a shorter spell may be a loose plug
USUAL_RANGE = 0.05, 0.95  # the quantiles of earlier readings that a step must have left


class WearEstimator:
    """The estimate of a part's diagnostic parameter S, and its curve since the part was fitted."""

    def __init__(
        self, wear: Wear, life: PartLife, usage: Usage, earlier_hours: float, changes: Changes, evidence: Evidence
    ) -> None:
        """`earlier_hours` turns hours of this life into hours of all the part's lives."""
        self._wear = wear
        self._part = life.part
        self._usage = usage
        self._changes = changes
        self._earlier_hours = earlier_hours
        self._slots = SlotMedians()
        self._curve: Curve = []  # hours of this life and S, less the open point
        self._open: Point | None = None  # the newest point, which follows S until the next is due
        self._next_point = 0
        self._moment: tuple[int, float] | None = None  # span and time of a reading that no point has yet
        self._records: Curve = []  # hours and value of each workshop reading
        self.learns_new = wear.new == "learn"
        self.window_hours = wear.window_hours
        self.unit = wear.reading_unit
        self._new = None if wear.new == "learn" else wear.new  # as it was given or read, before `new_between`
        self._learned_hours = 0.0  # when that was
        self._consumed_now: float | None = None
        self._consumed_terms: tuple[float | None, float | None] = None, None  # the S and `new` that gave it
        self._may_have_stepped = True  # the window or `new` has changed since a large step was last looked for
        self.growth: ByRegime = {}
        self.last = UsageTotals(0.0, 0.0, 0.0)  # where the part stood at the last reading
        self._restore(life)
        self._habit = ReadingHabit(wear, evidence, self.last.hours if self._window.readings else None)

    @property
    def value(self) -> float | None:
        """S. A workshop reading counts at once, and stands until enough newer ones have come from the signal."""
        if self.is_from_workshop:
            return self._records[-1][1]
        return self._window.estimate() if self._window.readings else None

    @property
    def has_reading(self) -> bool:
        return bool(self._window.readings or self._records)

    @property
    def is_from_workshop(self) -> bool:
        return bool(self._records) and len(self._window.readings) < CONFIRMING_READINGS

    @property
    def learning(self) -> bool:
        """Whether what a new part reads is still to be learned, with nothing to stand in for it."""
        return self._new is None and self._wear.new_between is None

    @property
    def new(self) -> float | None:
        """What a new part reads, once that is known."""
        return None if self._new is None else self._new_or(self._new)

    @property
    def can_judge(self) -> bool:
        """Whether there is enough to call the part sound: a few readings, and something to compare them with."""
        return self._has_enough_readings and not self.learning

    @property
    def first_hours(self) -> float:
        """The part's age at its first reading."""
        firsts = self._curve[:1] + self._records[:1]
        return min(firsts)[0] if firsts else self.last.hours

    @property
    def closed_points(self) -> int:
        return len(self._curve)

    @property
    def _has_enough_readings(self) -> bool:
        return bool(self._records) or len(self._window.readings) >= CONFIRMING_READINGS

    def is_confirmed(self) -> bool:
        """Return whether S rests on enough to raise a level."""
        return self.is_from_workshop or (self.can_judge and self.hours_to_confirm() <= 0)

    def hours_to_confirm(self) -> float:
        """Return the running that is still needed to believe S: a window up to the limit, a quarter at δ = 2."""
        consumed = max(self.consumed_now() or 0.0, 1.0)
        needed = max(consumed**-2, MIN_EVIDENCE)
        return (needed - self._window.filled) * self.window_hours

    def overdue_doubt(self, age_hours: float) -> str | None:
        """Return words on the last reading, if at this age the next is overdue."""
        return self._habit.doubt(age_hours, [hours for hours, _ in self._records], not self.is_from_workshop)

    def ends(self, value: float) -> tuple[float, float]:
        """Return what a new part reads, and the limit on `value`'s side of that.

        While `new` is being learned, `value` stands in for it.
        """
        new = self._new_or(value)
        return new, self._wear.limit_towards(value, new)

    def consumed_now(self) -> float | None:
        """Return δ at the last reading; None if there is none, or a learned `new` leaves no way to the limit."""
        value = self.value
        if (value, self._new) != self._consumed_terms:
            self._consumed_terms = value, self._new
            self._consumed_now = None if value is None else self._consumed(value, value)
        return self._consumed_now

    def curve(self, closed_only: bool = False) -> Curve:
        """Return the wear curve: hours since fitting, and δ. Until `new` was learned, it stands in for S."""
        points = self._curve + self._records
        if self._open and not closed_only:
            points.append((self._open.hours - self._earlier_hours, self._open.value))
        if self._new is not None:
            points = [(hours, self._new if hours < self._learned_hours else value) for hours, value in points]
        return [(max(hours, 0.0), self._consumed(value, value) or 0.0) for hours, value in sorted(points)]

    def add(self, span: int, batch: ReadingBatch) -> None:
        """Take in readings that fall in one span of the ledger."""
        times, values, waits = batch
        window = self._window
        for time, value, wait in zip(times, values, waits, strict=True):
            window.waited_seconds += wait
            weight = window.weigh()
            if weight:
                reading = Reading(self._part, span, time, window.clock, value, weight)
                window.keep(reading)
                self._may_have_stepped = True
                self._changes.readings[self._part].append(reading)
        self._slots.values += values
        self._slots.seconds += sum(waits)
        self._moment = span, times[-1]

    def mark_reading(self) -> None:
        """Take the part's present usage as that at the last reading."""
        self.last = self._usage.totals()

    def update(self, whole_minute: bool) -> None:
        """Bring the open point up to date. Points close only on whole minutes, however often this is called."""
        if self._moment is None:
            return
        is_cut_short = whole_minute and self._follow_large_step()
        value = self.value
        if value is None:
            return
        self.mark_reading()
        growth = self._open.growth if self._open else {}
        if whole_minute and self._slots.full:
            step = self._slots.close(self._usage.hours_by_regime())
            add_to(growth, step)
            add_to(self.growth, step)
        number = self._open.number if self._open else self._next_point
        self._next_point = max(self._next_point, number + 1)
        hours, since = self.last.hours + self._earlier_hours, self._window.readings[0].time
        settled = is_cut_short or (whole_minute and self._window.settled)
        self._open = Point(self._part, number, *self._moment, hours, value, since, settled, growth)
        self._changes.points[self._part, number] = self._open
        if whole_minute:
            self._moment = None
            self._habit.note_reading(self.last.hours)
            if self._has_enough_readings and self._is_due(self._open):
                self._close(self._open)
                self._changes.expire(self._part, self._window.clock - 2 * self._window.seconds)

    def _new_or(self, stand_in: float) -> float:
        new = stand_in if self._new is None else self._new
        if self._wear.new_between is None:
            return new
        low, high = self._wear.new_between
        return min(max(new, low), high)

    def _consumed(self, value: float, present: float) -> float | None:
        """Return δ for a value of S. `present` stands in for `new` while that is being learned."""
        new = self._new_or(present)
        limit = self._wear.limit_towards(value, new)
        return None if limit == new else max(0.0, (value - new) / (limit - new))

    def _follow_large_step(self) -> bool:
        """Begin the window afresh if its latest readings are far worse than any before, and have stayed so.

        Return whether the step has instead cut the learning of `new` short, which must not take it in.
        """
        window = self._window
        if not self._may_have_stepped or len(window.readings) < 2 * MIN_READINGS:
            return False
        estimate = window.estimate()
        before = self.consumed_now() or 0.0

        def rise_to(value: float) -> float:
            return (self._consumed(value, estimate) or 0.0) - before

        latest_rise = rise_to(window.readings[-1].value)
        for step, share in LARGE_STEPS:
            if latest_rise < step:
                continue
            older = window.count_before(max(share * window.seconds, MIN_STEP_SECONDS))
            if min(older, len(window.readings) - older) < MIN_READINGS:
                continue
            if window.readings[older].clock - window.readings[0].clock < window.seconds / 2:
                continue  # too little has been seen to know what is usual
            rise = min(rise_to(window.quantile(q, slice(older, None))) for q in (self._wear.quantile, 0.5))
            if rise >= step and all(rise > rise_to(window.quantile(q, slice(older))) for q in USUAL_RANGE):
                if self._new is None:
                    return True
                window.begin_at(window.readings[older].time)
                break
        self._may_have_stepped = False
        return False

    def _is_due(self, point: Point) -> bool:
        hours = point.hours - self._earlier_hours
        spacing = min(max(POINT_SHARE * hours, MIN_POINT_HOURS), MAX_POINT_HOURS) - ROUNDING_HOURS
        return not self._curve or hours - self._curve[-1][0] >= spacing or (point.settled and self._new is None)

    def _close(self, point: Point) -> None:
        self._curve.append((point.hours - self._earlier_hours, point.value))
        self._open = None
        if point.settled and self._new is None:
            self._new = point.value
            self._may_have_stepped = True
            self._learned_hours = self._curve[-1][0]

    def _restore(self, life: PartLife) -> None:
        placement, usage = life.placement, self._usage
        for record in life.records:
            self.last = usage.at(record)
            self._records.append((self.last.hours, record.command.value or 0.0))
        last_record = life.last_record

        readings = list(placement.snapshot.readings(self._part))
        self._window = ReadingWindow(self._wear, readings[-1].clock if readings else 0)
        for reading in readings:
            if life.contains(reading) and placement.is_after(last_record, reading.span, reading.time):
                self._window.keep(reading)

        newest = self._restore_curve(life)
        if newest and placement.is_after(last_record, newest.span, newest.time):
            self._window.begin_at(newest.since)  # it may have begun afresh at a large step
            # The point knows its hours exactly, and they say how much of its own span came after it.
            own, later = map(usage.sum_of, life.exposure_around(newest))
            hours = min(max(usage.hours + self._earlier_hours - newest.hours, 0.0), usage.hours)
            share = min(max((hours - later.hours) / own.hours, 0.0), 1.0) if own.hours else 0.0
            km, age = later.km + share * own.km, later.age + share * own.age
            self.last = UsageTotals(usage.hours - hours, usage.km - km, usage.age - age)
            self._window.waited_seconds = hours * 3600

    def _restore_curve(self, life: PartLife) -> Point | None:
        """Rebuild the curve from its stored points, and return the newest of this life."""
        newest = None
        for point in life.placement.snapshot.points(self._part):
            self._next_point = point.number + 1
            if not life.contains(point):
                continue
            newest = point
            if not life.placement.is_after(life.begin, point.span, point.since):
                continue  # a back-dated service: this S still had the old part's readings in it
            if self._new is None and self._records and self._records[0][0] <= point.hours - self._earlier_hours:
                self._new = self._records[0][1]
            add_to(self.growth, point.growth)
            self._open = point
            if self._is_due(point):
                self._close(point)
        if self._new is None and self._records:
            self._new = self._records[0][1]
        return newest
