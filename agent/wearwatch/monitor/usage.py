"""One life of a part as the ledger tells it: hours, km, and the age Σ tⱼ / lifeⱼ that they add up to."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from wearwatch.messages import ByRegime, Command, Exposure
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.ledger import Ledger, Totals
from wearwatch.monitor.records import Event
from wearwatch.monitor.unwatched import unwatched_running
from wearwatch.profile.schema import Part, Profile
from wearwatch.signals import ASSUMED_KMH

ROUNDING_HOURS = 1e-6  # sums of the same seconds differ by less, in whatever pieces they were added


@dataclass(frozen=True, slots=True)
class Terms:
    """What one situation means for one part."""

    regimes: dict[str, str]
    per_hour: float
    per_km: float
    assumed: bool
    rated: bool  # False for a life in km while the speed is not known


class UsageTotals(NamedTuple):
    """How much a part has run."""

    hours: float
    km: float
    age: float  # in mean lives of one element


Amount = tuple[Terms, float, float]  # with the hours and km that were run on them


class Usage:
    """The running of one part since it was fitted."""

    def __init__(self, life: PartLife, profile: Profile, ledger: Ledger) -> None:
        self._name = life.part
        self._profile = profile
        self._ledger = ledger
        self._part: Part = profile.parts[life.part]
        self.restoration = life.begin.command.restoration if life.begin else 1.0
        self._terms: dict[int, Terms | None] = {}
        self._totals: defaultdict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])  # hours and km

        # What the ledger lacks is taken to have run in the default regimes.
        unwatched = unwatched_running(life, self._part, ledger)
        is_assumed = bool(self._part.axes or self._part.life_km or unwatched.is_estimated)
        self._unwatched = self._terms_of(profile.default_regimes, is_assumed, speed_known=True)
        self._life = life
        # The meters and the profile tell of the same running as a restored history, so only their excess is added.
        restored = self._restored_until(math.inf)
        excess_hours = max(unwatched.hours - sum(hours for _, hours, _ in restored), 0.0)
        excess_km = max(unwatched.km - sum(km for _, _, km in restored), 0.0)
        self._outside_ledger = [(self._unwatched, excess_hours, excess_km), *restored]
        self._age_at_first = _sum([(self._unwatched, unwatched.hours, unwatched.km)] if life.begin is None else [])
        self.hours, self.km, self.age = _sum(self._outside_ledger)
        self.hours_known = unwatched.hours_known  # counted from its fitting, and so more than a lower bound
        self.km_known = unwatched.km_known
        self.age_known = unwatched.age_known
        self.was_used_at_first = life.began_before_data and unwatched.hours > 0  # before it was first watched
        if life.restored and life.restored.age_known:
            self.age_known = True
            if life.begin:
                self.hours_known = self.km_known = True
                self.was_used_at_first = False

        earlier = self.sum_of(life.earlier_exposure())
        self.earlier_hours = earlier.hours - self.hours  # turns its hours into the ledger's hours of all its lives
        # Whether it has had any exposure at a rate. A part that has just been replaced is new, not unknown.
        self.rated = self.hours > 0 or earlier.age > 0
        for situation, (seconds, km) in life.exposure().items():
            self.add(situation, seconds, km)

    @property
    def restored_start(self) -> float | None:
        """When an earlier board first watched the part, if this is its first life and its history was restored."""
        return self._life.restored.start if self._life.restored and self._life.begin is None else None

    def usual_age(self, hours: float) -> float:
        """Return the age that this much running brings in the default regimes."""
        return hours * (self._unwatched.per_hour + ASSUMED_KMH * self._unwatched.per_km)

    def totals(self) -> UsageTotals:
        return UsageTotals(self.hours, self.km, self.age)

    def add(self, situation: int, seconds: float, km: float) -> None:
        """Count running in a situation, if the part runs in it."""
        terms = self.terms(situation)
        if terms is None:
            return
        hours = seconds / 3600
        self.hours += hours
        self.km += km
        self.age += hours * terms.per_hour + km * terms.per_km
        self.rated |= terms.rated
        total = self._totals[situation]
        total[0] += hours
        total[1] += km

    def sum_of(self, amounts: Totals) -> UsageTotals:
        """Return what these amounts of the ledger come to for this part."""
        hours = km = age = 0.0
        for situation, (seconds, distance) in amounts.items():
            terms = self.terms(situation)
            if terms:
                hours += seconds / 3600
                km += distance
                age += seconds / 3600 * terms.per_hour + distance * terms.per_km
        return UsageTotals(hours, km, age)

    def at(self, event: Event[Command]) -> UsageTotals:
        """Return where it stood at an event in its life."""
        outside = _sum([self._outside_ledger[0], *self._restored_until(event.time)])
        watched = self.sum_of(self._life.exposure_until(event))
        return UsageTotals(
            *(first + more for first, more in zip(max(outside, self._age_at_first), watched, strict=True))
        )

    def pace(self) -> float | None:
        """Return the age gained in a running hour at the recent mix of regimes; None where that cannot be told."""
        recent = self.sum_of(self._ledger.recent_mix())
        if self._part.life is None or (self._part.life_km and not recent.km):
            return None
        return recent.age / recent.hours if recent.hours else self._unwatched.per_hour

    def assumed_hours(self) -> float:
        """Return the hours that were not seen, or in which a regime that matters could not be told."""
        return sum(hours for terms, hours, _ in self._amounts() if terms.assumed)

    def hours_by_regime(self) -> ByRegime:
        result = {name: dict.fromkeys(axis.regimes, 0.0) for name, axis in self._profile.regimes.items()}
        for terms, hours, _ in self._amounts():
            for axis, regime in terms.regimes.items():
                result[axis][regime] += hours
        return result

    def exposure(self) -> list[Exposure]:
        """Return the hours and km in each combination of regimes."""
        combined: dict[tuple[str, ...], Exposure] = {}
        for terms, hours, km in self._amounts():
            entry = combined.setdefault(tuple(terms.regimes.values()), Exposure(regimes=terms.regimes, hours=0, km=0))
            entry.hours += hours
            entry.km += km
        return [entry for entry in combined.values() if entry.hours or entry.km]

    def terms(self, number: int) -> Terms | None:
        """Return what a situation means for this part, or None if the part does not run in it."""
        if number not in self._terms:
            situation, axes = self._ledger.situations[number], self._profile.regimes
            # The profile may have changed since: an axis or regime that it no longer shares falls to the default.
            told = {
                axis: regime
                for axis, regime in situation.regimes
                if axis in axes and regime in axes[axis].regimes and axis not in situation.guessed
            }
            assumed = situation.unseen or any(axis not in told for axis in self._part.axes)
            terms = self._terms_of(self._profile.default_regimes | told, assumed, situation.speed_known)
            self._terms[number] = terms if self._name in situation.running else None
        return self._terms[number]

    def _terms_of(self, regimes: dict[str, str], assumed: bool, speed_known: bool) -> Terms:
        pace = self._part.pace(regimes) / self.restoration
        if self._part.life_km:
            return Terms(regimes, 0.0, pace, assumed, speed_known)
        return Terms(regimes, pace, 0.0, assumed, True)

    def _restored_until(self, time: float) -> list[Amount]:
        """Return the running before a time that a `restore` command has brought back."""
        amounts, axes = [], self._profile.regimes
        for one in self._life.restored.exposure(time) if self._life.restored else []:
            told = {axis: name for axis, name in one.regimes.items() if axis in axes and name in axes[axis].regimes}
            assumed = any(axis not in told for axis in self._part.axes)
            amounts.append((self._terms_of(self._profile.default_regimes | told, assumed, True), one.hours, one.km))
        return amounts

    def _amounts(self) -> list[Amount]:
        """Return the terms, hours and km of all its running."""
        amounts = list(self._outside_ledger)
        for situation, (hours, km) in self._totals.items():
            terms = self._terms[situation]
            if terms:
                amounts.append((terms, hours, km))
        return amounts


def _sum(amounts: list[Amount]) -> UsageTotals:
    age = sum((hours * terms.per_hour + km * terms.per_km for terms, hours, km in amounts), 0.0)
    return UsageTotals(sum((hours for _, hours, _ in amounts), 0.0), sum((km for _, _, km in amounts), 0.0), age)
