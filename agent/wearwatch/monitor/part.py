"""One part in its present life: usage and readings joined into the figures of its report."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from wearwatch.messages import Curve, DueBy, Level, PartReport
from wearwatch.monitor.doubt import WearPeak
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.interval import IntervalUse
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.measured_wear import Consumed, MeasuredWear
from wearwatch.monitor.records import Changes, Evidence
from wearwatch.monitor.usage import Usage
from wearwatch.monitor.wear_estimator import WearEstimator
from wearwatch.profile.schema import Profile
from wearwatch.reliability.age_replacement import best_age
from wearwatch.reliability.laws import Law


class PartState:
    """One part in one of its lives."""

    def __init__(self, profile: Profile, life: PartLife, ledger: Ledger, changes: Changes, fleet: Sequence[Curve] = ()):
        self.life = life
        self.name = life.part
        self.spec = profile.parts[life.part]
        self._profile = profile
        self._ledger = ledger
        spec = self.spec
        self.law = Law(spec.weibull_shape, spec.normal_variation, spec.count)
        self.usage = Usage(life, profile, ledger)
        self.age_known = self.usage.age_known
        self._earlier_hours = self.usage.earlier_hours

        self._checkpoint = changes.checkpoint
        self._interval = None
        if spec.interval:
            self._interval = IntervalUse(spec, spec.interval, self.usage, ledger, life.fitted_time)

        self.estimator: WearEstimator | None = None
        self.wear: MeasuredWear | None = None
        if spec.wear:
            evidence = changes.checkpoint.evidence.setdefault(self.name, Evidence())
            self.estimator = WearEstimator(spec.wear, life, self.usage, self._earlier_hours, changes, evidence)
            peak = WearPeak(profile, spec.wear, life, evidence, self.usage.hours)
            self.wear = MeasuredWear(spec, self.law, self.usage, self.estimator, peak, self.age_known, fleet)

    @property
    def watched_hours(self) -> float:
        """The hours of all its lives together: a clock that no service turns back."""
        return self.usage.hours + self._earlier_hours

    @property
    def rated(self) -> bool:
        """Whether its usage says how much of its life is used."""
        return self.spec.life is not None and self.usage.rated

    def is_present(self, seen: Collection[str]) -> bool:
        """Return whether the vehicle is known to have this part, given the signals that have ever had a value."""
        if not self.spec.optional or self.life.begin or self.life.records:
            return True
        return not self.spec.shown_by.missing(seen)

    def consumed(self) -> Consumed | None:
        """Return the share that is used of its life or of its interval, whichever is larger."""
        shares = [consumed for consumed in (self.worn(), self.by_interval()) if consumed]
        return max(shares, key=lambda consumed: consumed.share, default=None)

    def interval_shares(self) -> dict[DueBy, float]:
        """Return the share that is used of each limit of its interval."""
        return self._interval.shares(self._checkpoint.time) if self._interval else {}

    def by_interval(self) -> Consumed | None:
        """Return the share of its interval that is used."""
        shares = self.interval_shares()
        if not shares:
            return None
        share = max(shares.values())
        return _rounded(Consumed(share, share, False))

    def worn(self) -> Consumed | None:
        """Return the share of its life that is used. A measurement wins, once there is enough of it."""
        by_usage = self._by_usage()
        measured = self.wear.consumed() if self.wear else None
        if self.wear is None or measured is None:
            return _rounded(by_usage)
        if by_usage is None:
            return _rounded(measured)
        if not self.wear.estimator.can_judge:
            return _rounded(by_usage)
        if self.wear.head_start and by_usage.share > measured.share:  # its readings cannot vouch for it
            return _rounded(by_usage._replace(proven=max(by_usage.proven, measured.proven)))
        return _rounded(measured)

    def doubt(self) -> str | None:
        """Return why its reading should not be trusted now, if it should not."""
        return self.wear.doubt() if self.wear else None

    def hazard(self) -> float | None:
        """Return H since it was fitted. A part with no rate takes its δ, and an interval gives none."""
        if self.spec.life is not None:
            return self.law.hazard(self.usage.age) if self.rated else None
        worn = self.worn()
        return worn.share if worn else None

    def replace_in_hours(self) -> float | None:
        """Return the running until its cheapest change. None with no `failure_cost`, or where none is in sight."""
        cost = self.spec.failure_cost
        worn = None if cost is None else self.worn()
        if cost is None or worn is None:
            return None
        rate = self.failures_per_hour()
        if self.wear and worn.is_measured:
            return self.wear.replace_in(cost, 1 / rate if rate else None)
        best = best_age(self.law, cost)
        if best is None or not rate:
            return None
        return max(best.age / self.law.mean_life - worn.share, 0.0) / rate

    def failures_per_hour(self) -> float | None:
        """Return its long-run failure rate at the recent mix of regimes."""
        pace = self.usage.pace()
        return None if pace is None else pace / self.law.mean_life

    def report(self, level: Level = "unknown") -> PartReport:
        usage = self.usage
        report = PartReport(
            level=level,
            doubt=self.doubt(),
            advice=self.spec.advice,
            age_known=self.age_known,
            placeholder=self.spec.placeholder,
            hours=usage.hours,
            km=usage.km,
            assumed_hours=usage.assumed_hours(),
            hours_by_regime=usage.hours_by_regime(),
            restoration=usage.restoration,
        )
        worn = self.worn()
        if worn:
            self._report_wear(report, worn)
        if self._interval:
            self._report_interval(report, self._interval)
        return report

    def field(self, name: str) -> float:
        """Return a field of the report, for an expression. NaN where it is null."""
        if name == "consumed":  # which needs no forecast
            consumed = self.consumed()
            return math.nan if consumed is None else consumed.share
        value: Any = self.report()
        for word in name.split("."):
            value = value.get(word) if isinstance(value, dict) else getattr(value, word, None)
        return math.nan if value is None else float(value)

    def curve(self) -> Curve:
        """Return its measured δ against hours since fitting."""
        return self.wear.curve() if self.wear else []

    def _by_usage(self) -> Consumed | None:
        if not self.rated:
            return None
        share = self.usage.age / self.law.mean_life
        return Consumed(share, 0.0 if self.spec.placeholder else share, False)

    def _report_wear(self, report: PartReport, worn: Consumed) -> None:
        """Fill in what its life and its readings say."""
        report.consumed = worn.share
        report.basis = "measured" if worn.is_measured else "usage"
        report.hazard = self.hazard()
        if report.hazard is not None:
            report.failure_probability = -math.expm1(-report.hazard)
        if self.wear:
            report.wear = self.wear.report(report.hours_by_regime)
        report.replace_in_hours = self.replace_in_hours()
        self._look_ahead(report, worn)

    def _report_interval(self, report: PartReport, interval: IntervalUse) -> None:
        """Fill in what is left of its interval, and let that stand wherever it comes first."""
        shares = interval.shares(self._checkpoint.time)
        left = interval.left(self._checkpoint.time)
        report.due_date = left.due_date
        report.start_date = left.start_date
        if left.km is not None and (report.remaining_km is None or left.km < report.remaining_km):
            report.remaining_km = left.km
        if left.hours is not None and (report.remaining_hours is None or left.hours < report.remaining_hours):
            report.remaining_hours = left.hours
            report.remaining_interval = None
        if shares and (report.consumed is None or max(shares.values()) > report.consumed):
            report.due_by = max(shares, key=lambda name: shares[name])
            report.consumed = round(shares[report.due_by], 10)
            report.basis = "usage"
            report.placeholder = False
            report.age_known = interval.is_fully_known

    def _look_ahead(self, report: PartReport, consumed: Consumed) -> None:
        """Fill in the time left and the risk."""
        horizon = self._profile.vehicle.horizon_hours
        rate = self.failures_per_hour()
        risks: list[float | None] = []
        if rate is not None:
            risks.append(self.law.risk(self.usage.age, rate * self.law.mean_life * horizon))
        if self.wear and consumed.is_measured:
            left = self.wear.time_left(consumed.share, 1 / rate if rate else None)
            report.remaining_hours = left.remaining
            report.remaining_interval = left.interval
            risks.append(left.risk(horizon))
        elif rate:
            report.remaining_hours = max(1 - consumed.share, 0.0) / rate
        if self.spec.life_km and report.remaining_hours is not None:
            recent = self.usage.sum_of(self._ledger.recent_mix())
            report.remaining_km = report.remaining_hours * recent.km / recent.hours if recent.hours else None
        report.risk = max((risk for risk in risks if risk is not None), default=None)


def _rounded(consumed: Consumed | None) -> Consumed | None:
    """Return it rounded, so that the order in which seconds were added cannot decide which side of a limit it falls."""
    if consumed is None:
        return None
    return Consumed(round(consumed.share, 10), round(consumed.proven, 10), consumed.is_measured)
