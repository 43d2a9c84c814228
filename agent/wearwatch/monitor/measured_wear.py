"""A part's wear as it is now: δ at the last reading, what has been added since, and the time left."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearwatch.messages import ByRegime, Curve, WearReport
from wearwatch.monitor.doubt import WearPeak
from wearwatch.monitor.usage import Usage
from wearwatch.monitor.wear_by_regime import consumed_by_regime
from wearwatch.monitor.wear_estimator import WearEstimator
from wearwatch.monitor.wear_trend import WearTrend, wear_trend
from wearwatch.profile.schema import Part
from wearwatch.reliability.forecast import VEHICLE, Fleet, Forecast, History, cheapest_change, forecast
from wearwatch.reliability.laws import Law

CURVE_POINTS = 100
MAX_STEP_LEVEL = 0.7  # below this δ a sudden rise may yet level off, and calls for no change; a placeholder
MIN_HEAD_START = 0.1  # a part that had used less of its life when `new` was learned is taken for a new one


class Consumed(NamedTuple):
    """The share of a part's life that is used."""

    share: float
    proven: float  # the same without whatever rests on a guess
    is_measured: bool


class TimeLeft(NamedTuple):
    """A forecast that was made at the last reading, seen from now."""

    forecast: Forecast
    hours_gone: float

    @property
    def remaining(self) -> float | None:
        return self._from_now(self.forecast.remaining)

    @property
    def interval(self) -> tuple[float, float | None] | None:
        if self.forecast.interval is None:
            return None
        low, high = self.forecast.interval
        return max(low - self.hours_gone, 0.0), self._from_now(high)

    def risk(self, horizon: float) -> float | None:
        """Return the chance that it is at its limit after this much more running."""
        return self.forecast.risk(self.hours_gone + horizon)

    def _from_now(self, hours: float | None) -> float | None:
        return None if hours is None else max(hours - self.hours_gone, 0.0)


class MeasuredWear:
    """δ of a part that has a wear table. What is added after the last reading is never taken for a reading."""

    def __init__(
        self,
        spec: Part,
        law: Law,
        usage: Usage,
        estimator: WearEstimator,
        peak: WearPeak,
        age_known: bool,
        fleet_curves: Sequence[Curve],
    ) -> None:
        self._spec = spec
        self._law = law
        self._usage = usage
        self._age_known = age_known
        self._fleet_curves = fleet_curves
        self.estimator = estimator
        self.peak = peak
        self._trend: tuple[int, WearTrend] | None = None  # with the number of points that it was made from
        self._forecast: tuple[float, float, Forecast] | None = None  # with the hours and δ that it was made at
        self._is_mid_rise = False  # of the trend behind that forecast

    @property
    def reading_age_hours(self) -> float:
        return max(self._usage.hours - self.estimator.last.hours, 0.0)

    @property
    def head_start(self) -> float:
        """The share of its life that it had used when `new` was learned from it, which no reading can show."""
        if not self.estimator.learns_new:
            return 0.0
        share = self._usage.usual_age(self.estimator.first_hours) / self._law.mean_life
        return share if share >= MIN_HEAD_START else 0.0

    def _by_readings(self) -> Consumed | None:
        """Return δ at the last reading, carried forward at the faster of its own pace and its life's.

        Its own pace counts as proven only for as long again as it has been watched.
        """
        read = self.estimator.consumed_now()
        if read is None:
            return None
        by_life = by_pace = proven_by_pace = 0.0
        hours = self.reading_age_hours
        if hours > 0:
            by_life = max(self._usage.age - self.estimator.last.age, 0.0) / self._law.mean_life
            trend = self._recent_trend()
            by_pace = trend.pace * hours
            proven_by_pace = trend.pace * min(hours, trend.watched_hours)
        head_start = self.head_start
        share = head_start + read + max(by_life, by_pace)
        if self._spec.placeholder:
            return Consumed(share, read + proven_by_pace, True)
        return Consumed(share, head_start + read + max(by_life, proven_by_pace), True)

    def consumed(self) -> Consumed | None:
        """Return δ. If the part seems to have healed, that is what it was before."""
        consumed = self._by_readings()
        peak = self.peak.healed_from
        if consumed is None or peak is None:
            return consumed
        return Consumed(max(consumed.share, peak), max(consumed.proven, peak), True)

    def update_peak(self, is_raised: bool) -> None:
        """Compare δ with the worst that it has been. `is_raised` says whether the part has a level."""
        read = self.estimator.consumed_now()
        if read is None or self.peak.ignores(read):
            return
        consumed = self._by_readings()
        if consumed is None or not self.estimator.can_judge:
            return
        if self.peak.is_exceeded_by(read) and not self.estimator.is_confirmed():
            return
        proven = consumed.proven
        if self.head_start and not self._spec.placeholder:
            proven = max(proven, self._usage.age / self._law.mean_life)
        self.peak.update(read, proven, self._usage.hours, is_raised)

    def doubt(self) -> str | None:
        """Return why its reading should not be trusted now, if it should not."""
        read = self.estimator.consumed_now()
        if read is None:
            return None
        return self.peak.doubt(read) or self.estimator.overdue_doubt(self.reading_age_hours)

    def curve(self) -> Curve:
        """Return δ against hours, with points far enough apart that they do not rest on the same readings."""
        points = self.estimator.curve()
        if not points:
            return []
        end = points[-1][0]
        spacing = max(min(self.estimator.window_hours, end / 8), end / (CURVE_POINTS - 1), 1e-9)
        head_start = self.head_start
        kept = {math.floor((end - hours) / spacing): (hours, head_start + consumed) for hours, consumed in points}
        return list(kept.values())

    def time_left(self, consumed: float, nominal_life: float | None) -> TimeLeft:
        """Return the time until a δ that is now `consumed` reaches the limit."""
        if consumed >= 1:
            return TimeLeft(Forecast.worn_out("own trend"), 0.0)
        at_reading = self.head_start + (self.estimator.consumed_now() or 0.0)
        made = self._forecast_at_reading(at_reading, nominal_life)
        # Hard use since then has taken more than its hours.
        share_gone = (consumed - at_reading) / (1 - at_reading)
        return TimeLeft(made, max(self.reading_age_hours, share_gone * (made.remaining or 0.0)))

    def replace_in(self, failure_cost: float, nominal_life: float | None) -> float | None:
        """Return the running hours until its cheapest change, by its forecast; None for "not yet"."""
        consumed = self.consumed()
        if consumed is None:
            return None
        if consumed.share >= 1:
            return 0.0
        left = self.time_left(consumed.share, nominal_life)
        if self._is_mid_rise and consumed.share < MAX_STEP_LEVEL:
            return None
        hours = cheapest_change(
            left.forecast,
            age=self.estimator.last.hours if self._age_known else None,
            consumed=consumed.share,
            failure_cost=failure_cost,
            lead=0.0,
            nominal_life=nominal_life,
            fleet=self._fleet,
        )
        return None if hours is None else max(hours - left.hours_gone, 0.0)

    def report(self, hours_by_regime: ByRegime) -> WearReport | None:
        estimator = self.estimator
        consumed = self.consumed()
        if estimator.value is None or consumed is None:
            return None
        new, limit = estimator.ends(estimator.value)
        return WearReport(
            value=estimator.value,
            label=self._spec.wear.reading_label if self._spec.wear else None,
            unit=estimator.unit,
            age_hours=self.reading_age_hours,
            consumed=consumed.share,
            failure_probability=-math.expm1(-consumed.share),
            consumed_by_regime=consumed_by_regime(consumed.share, estimator.growth, limit - new, hours_by_regime),
            new=None if estimator.learning else new,
            limit=limit,
            new_from_used_part=estimator.learns_new and (not self._age_known or self._usage.was_used_at_first),
        )

    def _forecast_at_reading(self, consumed: float, nominal_life: float | None) -> Forecast:
        """Return the forecast from the readings. Alert rules may ask every minute, so it is kept for a while."""
        hours = self.estimator.last.hours
        if self._forecast:
            then, consumed_then, made = self._forecast
            if hours - then <= 0.001 * then and abs(consumed - consumed_then) < 0.002:
                return made
        points = [point for point in self.curve() if point[0] < hours - 1e-6]
        trend = self._trend_of([*points, (hours, consumed)])
        history = History(trend.hours, trend.rescaled())
        self._is_mid_rise = trend.is_mid_rise
        source = VEHICLE.after_step(trend.step)
        made = forecast(history, fleet=self._fleet, nominal_life=nominal_life, age_known=self._age_known, source=source)
        self._forecast = hours, consumed, made
        return made

    def _recent_trend(self) -> WearTrend:
        """Return the trend as of the curve's last closed point."""
        count = self.estimator.closed_points
        if self._trend is None or self._trend[0] != count:
            head_start = self.head_start
            points = [(hours, head_start + consumed) for hours, consumed in self.estimator.curve(closed_only=True)]
            self._trend = count, self._trend_of(points or [(0.0, 0.0)])
        return self._trend[1]

    def _trend_of(self, points: Curve) -> WearTrend:
        if self._age_known and points[0][0] > 0:
            points = [(0.0, 0.0), *points]
        # A step is spread at least from one point to the next, and thinning can leave them two windows apart.
        window = max(self.estimator.window_hours, points[-1][0] / CURVE_POINTS * 2)
        widest_gap = float(np.diff([hours for hours, _ in points]).max(initial=0))
        return wear_trend(points, min(max(window, widest_gap), 2 * window))

    @cached_property
    def _fleet(self) -> Fleet | None:
        histories = [History(*np.array(curve).T) for curve in self._fleet_curves if curve]
        return Fleet(histories) if histories else None
