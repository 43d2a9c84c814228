"""One part in its present life: usage and readings joined into the figures of its report."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wearwatch.messages import Curve, Level, PartReport, WearReport
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.records import Changes
from wearwatch.monitor.usage import Usage
from wearwatch.monitor.wear_by_regime import consumed_by_regime
from wearwatch.monitor.wear_estimator import WearEstimator
from wearwatch.profile.schema import Profile
from wearwatch.reliability.forecast import Fleet, Forecast, History, forecast
from wearwatch.reliability.laws import Law

CURVE_POINTS = 100
MIN_TREND_HOURS = 24.0  # a part's own pace carries δ forward only once it has been watched this long


class PartState:
    """One part in one of its lives."""

    def __init__(self, profile: Profile, life: PartLife, ledger: Ledger, changes: Changes, fleet: Sequence[Curve] = ()):
        self.life = life
        self.name = life.part
        self.spec = profile.parts[life.part]
        self._profile = profile
        spec, service = self.spec, life.begin
        self.law = Law(spec.weibull_shape, spec.normal_variation, spec.count)
        self.age_known = service is not None or spec.age_hours is not None
        restoration, age_hours = 1.0, spec.age_hours or 0.0
        if service:
            restoration, age_hours = service.command.restoration, 0.0
        self.usage = Usage(self.name, profile, ledger, restoration, age_hours)
        for situation, (seconds, km) in life.exposure().items():
            self.usage.add(situation, seconds, km)
        earlier = self.usage.sum_of(life.earlier_exposure())
        self.usage.rated |= earlier.age > 0  # so a part just replaced is new, not unknown
        self._earlier_hours = earlier.hours - age_hours
        self.estimator = WearEstimator(spec.wear, life, self.usage, self._earlier_hours, changes) if spec.wear else None
        self._fleet_curves = fleet
        self._forecast: tuple[float, float, Forecast] | None = None  # with the hours and δ that it was made at

    @property
    def watched_hours(self) -> float:
        """The hours of all its lives together: a clock that no service turns back."""
        return self.usage.hours + self._earlier_hours

    @property
    def rated(self) -> bool:
        """Whether its usage says how much of its life is used."""
        return self.spec.life is not None and self.usage.rated

    def measured(self) -> float | None:
        """Return δ, carried forward by usage from the last reading."""
        estimator = self.estimator
        value = estimator.value if estimator else None
        if estimator is None or value is None:
            return None
        at_reading = estimator.consumed(value)
        if at_reading is None:
            return None
        if self.usage.hours <= estimator.last.hours:
            return at_reading
        if self.spec.life is not None and not self.spec.placeholder:
            return at_reading + max(self.usage.age - estimator.last.age, 0.0) / self.law.mean_life
        start_hours, start = (0.0, 0.0) if self.age_known else estimator.first()
        if estimator.last.hours - start_hours < MIN_TREND_HOURS:
            return at_reading
        pace = max(at_reading - start, 0.0) / (estimator.last.hours - start_hours)
        return at_reading + pace * (self.usage.hours - estimator.last.hours)

    def consumed(self) -> tuple[float | None, bool]:
        """Return the share of its life that is used, and whether that is measured."""
        # Rounded, so that the order in which seconds were added up cannot decide which side of a limit it falls.
        measured = self.measured()
        if measured is not None and self.estimator and not (self.estimator.learning and self.rated):
            return round(measured, 10), True
        if self.rated:
            return round(self.usage.age / self.law.mean_life, 10), False
        return None, False

    def hazard(self, consumed: float) -> float | None:
        """Return H since it was fitted. A part with no rate takes its δ."""
        if self.spec.life is None:
            return consumed
        return self.law.hazard(self.usage.age) if self.rated else None

    def failures_per_hour(self) -> float | None:
        """Return its long-run failure rate at the recent mix of regimes."""
        pace = self.usage.pace()
        return None if pace is None else pace / self.law.mean_life

    def report(self, level: Level = "unknown") -> PartReport:
        usage, spec = self.usage, self.spec
        consumed, is_measured = self.consumed()
        report = PartReport(
            level=level,
            consumed=consumed,
            age_known=self.age_known,
            placeholder=spec.placeholder,
            hours=usage.hours,
            km=usage.km,
            assumed_hours=usage.assumed_hours(),
            hours_by_regime=usage.hours_by_regime(),
            restoration=usage.restoration,
        )
        if consumed is None:
            return report
        report.basis = "measured" if is_measured else "usage"
        report.hazard = self.hazard(consumed)
        if report.hazard is not None:
            report.failure_probability = -math.expm1(-report.hazard)
        report.wear = self._wear_report(report)
        horizon = self._profile.vehicle.horizon_hours
        rate = self.failures_per_hour()
        risks: list[float | None] = []
        if rate is not None:
            risks.append(self.law.risk(usage.age, rate * self.law.mean_life * horizon))
        if is_measured:
            ahead = self._look_ahead(consumed, rate)
            report.remaining_hours = ahead.remaining
            report.remaining_interval = ahead.interval
            risks.append(ahead.risk(horizon))
        elif rate:
            report.remaining_hours = max(1 - consumed, 0.0) / rate
        report.risk = max((risk for risk in risks if risk is not None), default=None)
        return report

    def field(self, name: str) -> float:
        """Return a field of the report, for an expression. NaN where it is null."""
        value: Any
        if name == "consumed":  # which needs no forecast
            value, _ = self.consumed()
        else:
            value = self.report()
            for word in name.split("."):
                value = value.get(word) if isinstance(value, dict) else getattr(value, word, None)
        return math.nan if value is None else float(value)

    def curve(self) -> Curve:
        """Return δ against hours, with points far enough apart that they do not rest on the same readings."""
        points = self.estimator.curve() if self.estimator else []
        if not points or self.spec.wear is None:
            return []
        end = points[-1][0]
        spacing = max(min(self.spec.wear.window_hours, end / 8), end / (CURVE_POINTS - 1), 1e-9)
        kept = {math.floor((end - hours) / spacing): (hours, consumed) for hours, consumed in points}
        return list(kept.values())

    def _wear_report(self, report: PartReport) -> WearReport | None:
        estimator, measured = self.estimator, self.measured()
        if estimator is None or estimator.value is None or measured is None or self.spec.wear is None:
            return None
        new, limit = estimator.ends(estimator.value)
        return WearReport(
            value=estimator.value,
            age_hours=max(self.usage.hours - estimator.last.hours, 0.0),
            consumed=measured,
            failure_probability=-math.expm1(-measured),
            consumed_by_regime=consumed_by_regime(measured, estimator.growth, limit - new, report.hours_by_regime),
            new=None if estimator.learning else new,
            limit=limit,
            new_from_used_part=self.spec.wear.new == "learn" and (not self.age_known or self._earlier_hours < 0),
        )

    def _look_ahead(self, consumed: float, rate: float | None) -> Forecast:
        """Return the wear forecast. Alert rules may ask every minute, so it is kept until the part has moved on."""
        hours = self.usage.hours
        if self._forecast:
            then, consumed_then, made = self._forecast
            if hours - then <= 0.001 * then and abs(consumed - consumed_then) < 0.002 and consumed < 1:
                return made
        points = [point for point in self.curve() if point[0] < hours - 1e-6]
        history = History(*np.array([*points, (hours, consumed)]).T)
        nominal = 1 / rate if rate else None
        made = forecast(history, fleet=self._fleet, nominal_life=nominal, age_known=self.age_known)
        self._forecast = hours, consumed, made
        return made

    @cached_property
    def _fleet(self) -> Fleet | None:
        histories = [History(*np.array(curve).T) for curve in self._fleet_curves if curve]
        return Fleet(histories) if histories else None
