"""One life of a part as its readings tell it: S, what a new one reads, and the wear curve."""

from wearwatch.messages import ByRegime, Curve
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.reading_selector import ReadingBatch
from wearwatch.monitor.reading_window import CONFIRMING_READINGS, ReadingWindow
from wearwatch.monitor.records import Changes, Point, Reading
from wearwatch.monitor.usage import Usage, UsageTotals
from wearwatch.monitor.wear_by_regime import SlotMedians, add_to
from wearwatch.profile.schema import Wear

# A curve gains a point for each 2 % of the part's age, within these bounds.
POINT_SHARE, MIN_POINT_HOURS, MAX_POINT_HOURS = 0.02, 0.25, 10.0


class WearEstimator:
    """The estimate of a part's diagnostic parameter S, and its curve since the part was fitted."""

    def __init__(self, wear: Wear, life: PartLife, usage: Usage, earlier_hours: float, changes: Changes) -> None:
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
        self._new = None if wear.new == "learn" else wear.new
        self.growth: ByRegime = {}
        self.last = UsageTotals(0.0, 0.0, 0.0)  # where the part stood at the last reading
        self._restore(life)

    @property
    def value(self) -> float | None:
        """S. A workshop reading counts at once, and stands until enough newer ones have come from the signal."""
        count = len(self._window.readings)
        if count >= CONFIRMING_READINGS or (count and not self._records):
            return self._window.estimate()
        return self._records[-1][1] if self._records else None

    @property
    def confirmed(self) -> bool:
        """Whether S rests on enough to raise a level."""
        return bool(self._records) or len(self._window.readings) >= CONFIRMING_READINGS

    @property
    def learning(self) -> bool:
        """Whether what a new part reads is still to be learned."""
        return self._new is None

    def ends(self, value: float) -> tuple[float, float]:
        """Return what a new part reads, and the limit. While `new` is being learned, `value` stands in for it."""
        new = value if self._new is None else self._new
        if self._wear.limit is None:
            return new, new * (self._wear.limit_ratio or 0)
        return new, self._wear.limit

    def consumed(self, value: float) -> float | None:
        """Return δ for a value of S; None if a learned `new` leaves no way to the limit."""
        new, limit = self.ends(value)
        return None if limit == new else max(0.0, (value - new) / (limit - new))

    def first(self) -> tuple[float, float]:
        """Return the hours and δ of the curve's first point."""
        hours, value = min(self._curve[:1] + self._records[:1], default=(self.last.hours, self.value or 0.0))
        return hours, self.consumed(value) or 0.0

    def curve(self) -> Curve:
        """Return the wear curve: hours since fitting, and δ."""
        points = self._curve + self._records
        if self._open:
            points.append((self._open.hours - self._earlier_hours, self._open.value))
        return [(max(hours, 0.0), self.consumed(value) or 0.0) for hours, value in sorted(points)]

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
        settled = whole_minute and self._window.settled
        self._open = Point(self._part, number, *self._moment, hours, value, since, settled, growth)
        self._changes.points[self._part, number] = self._open
        if whole_minute:
            self._moment = None
            if self.confirmed and self._is_due(self._open):
                self._close(self._open)
                self._changes.expire(self._part, self._window.clock - 2 * self._window.seconds)

    def _is_due(self, point: Point) -> bool:
        hours = point.hours - self._earlier_hours
        spacing = min(max(POINT_SHARE * hours, MIN_POINT_HOURS), MAX_POINT_HOURS)
        return not self._curve or hours - self._curve[-1][0] >= spacing or (point.settled and self._new is None)

    def _close(self, point: Point) -> None:
        self._curve.append((point.hours - self._earlier_hours, point.value))
        self._open = None
        if point.settled and self._new is None:
            self._new = point.value

    def _restore(self, life: PartLife) -> None:
        placement, usage = life.placement, self._usage
        for record in life.records:
            self.last = usage.after(life.exposure_until(record))
            self._records.append((self.last.hours, record.command.value or 0.0))
        last_record = life.last_record

        readings = list(placement.snapshot.readings(self._part))
        self._window = ReadingWindow(self._wear, readings[-1].clock if readings else 0)
        for reading in readings:
            if life.contains(reading) and placement.is_after(last_record, reading.span, reading.time):
                self._window.keep(reading)

        newest = self._restore_curve(life)
        if newest and placement.is_after(last_record, newest.span, newest.time):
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
