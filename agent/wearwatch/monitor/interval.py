"""A service interval: hours, distance or the calendar, whichever comes first. A rule, which says nothing of failure."""

import calendar
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from wearwatch.blocks import EARLIEST_DATE
from wearwatch.constants import DAY
from wearwatch.messages import DueBy
from wearwatch.monitor.ledger import Ledger
from wearwatch.monitor.usage import Usage
from wearwatch.profile.schema import Interval, Part


class IntervalLeft(NamedTuple):
    """What is left of an interval. Each figure is None if the interval or the data has nothing to say of it."""

    hours: float | None  # of running, until the first of its limits
    km: float | None
    due_date: str | None
    start_date: str | None  # from which the calendar is counted


class IntervalUse:
    """How much of its interval a part has used."""

    def __init__(self, spec: Part, interval: Interval, usage: Usage, ledger: Ledger, fitted_time: float | None) -> None:
        """With no `fitted_time`, the calendar is counted from the vehicle's first data."""
        self._spec = spec
        self._interval = interval
        self._usage = usage
        self._ledger = ledger
        self._fitted_time = fitted_time

    @property
    def is_fully_known(self) -> bool:
        """Whether every limit is counted from the part's fitting, so that no share is only a lower bound."""
        interval = self._interval
        if interval.has_calendar and self._fitted_time is None:
            return False
        if interval.hours and not self._usage.hours_known:
            return False
        return self._usage.km_known or not interval.distance_km

    def shares(self, now: float | None) -> dict[DueBy, float]:
        """Return the share used of each limit that can be judged."""
        interval = self._interval
        hours, km = self._severe_amounts()
        shares: dict[DueBy, float] = {}
        if interval.hours and (hours or self._usage.hours_known):
            shares["hours"] = hours / interval.hours
        if interval.distance_km and (km or self._ledger.knows_distance):
            shares["km"] = km / interval.distance_km
        period = self._period()
        if period and now is not None and now >= EARLIEST_DATE:
            start, end = period
            shares["calendar"] = max(now - start, 0.0) / (end - start)
        return shares

    def left(self, now: float | None) -> IntervalLeft:
        """Return what is left, if the vehicle goes on as it has lately."""
        interval = self._interval
        shares_left = {name: max(1 - share, 0.0) for name, share in self.shares(now).items()}
        hour_severity, km_severity, kmh = self._recent_duty()
        hours: list[float] = []
        km = due_date = start_date = None
        if interval.hours and "hours" in shares_left:
            hours.append(shares_left["hours"] * interval.hours / hour_severity)
        if interval.distance_km and "km" in shares_left:
            km = shares_left["km"] * interval.distance_km / km_severity
            if kmh:
                hours.append(km / kmh)
        period = self._period()
        if period:
            start, end = period
            start_date, due_date = _date(start), _date(end)
            hours_per_day = None if now is None else self._ledger.hours_per_day(now)
            if hours_per_day and "calendar" in shares_left:
                hours.append(shares_left["calendar"] * (end - start) / DAY * hours_per_day)
        if 0 in shares_left.values():
            hours.append(0.0)
        return IntervalLeft(min(hours, default=None), km, due_date, start_date)

    def _severe_amounts(self) -> tuple[float, float]:
        """Return the hours and km since it was fitted, each weighted by the severity of its regimes."""
        if not self._spec.factor:
            return self._usage.hours, self._usage.km
        hours = km = 0.0
        for exposure in self._usage.exposure():
            severity = self._spec.severity(exposure.regimes)
            hours += severity * exposure.hours
            km += severity * exposure.km
        return hours, km

    def _recent_duty(self) -> tuple[float, float, float]:
        """Return the mean severity of an hour and of a km at the recent mix of regimes, and the mean speed."""
        seconds = km = severe_seconds = severe_km = 0.0
        for situation, (its_seconds, its_km) in self._ledger.recent_mix().items():
            terms = self._usage.terms(situation)
            if terms:
                severity = self._spec.severity(terms.regimes)
                seconds += its_seconds
                km += its_km
                severe_seconds += severity * its_seconds
                severe_km += severity * its_km
        if not seconds:
            return 1.0, 1.0, 0.0
        return severe_seconds / seconds, severe_km / km if km else 1.0, 3600 * km / seconds

    def _period(self) -> tuple[float, float] | None:
        """Return when its calendar limit began and when it ends."""
        start = self._fitted_time
        if start is None:
            start = self._usage.restored_start or self._ledger.first_date
        if start is None or start < EARLIEST_DATE:
            return None
        end = calendar_end(start, self._interval.days, self._interval.months)
        return None if end is None else (start, end)


def calendar_end(start: float, days: float | None, months: int | None) -> float | None:
    """Return when the shorter of these two calendar limits ends, or None if there is neither."""
    ends = []
    if days:
        ends.append(start + days * DAY)
    if months:
        ends.append(_months_after(start, months))
    return min(ends, default=None)


@lru_cache(maxsize=256)  # it is asked every minute
def _months_after(time: float, months: int) -> float:
    """Return the same day of a later month, or that month's last if it has no such day."""
    moment = datetime.fromtimestamp(time, UTC)
    year, month_index = divmod(moment.year * 12 + moment.month - 1 + months, 12)
    _, days_in_month = calendar.monthrange(year, month_index + 1)
    return moment.replace(year, month_index + 1, min(moment.day, days_in_month)).timestamp()


def _date(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).date().isoformat()
