"""One life of a part as the ledger tells it: hours, km, and the age Σ tⱼ / lifeⱼ that they add up to."""

from typing import NamedTuple

from wearwatch.messages import ByRegime, Exposure
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.ledger import Ledger, Totals
from wearwatch.profile.schema import Part, Profile

ASSUMED_KMH = 50.0  # turns `age_hours` into km


class Terms(NamedTuple):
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


class Usage:
    """The running of one part since it was fitted."""

    def __init__(self, name: str, profile: Profile, ledger: Ledger, restoration: float, age_hours: float) -> None:
        self._name = name
        self._profile = profile
        self._ledger = ledger
        self._part: Part = profile.parts[name]
        self.restoration = restoration
        self._terms: dict[int, Terms | None] = {}
        self._totals: dict[int, list[float]] = {}
        # What ran before the agent was fitted is taken to have run in the default regimes.
        is_assumed = bool(self._part.axes or self._part.life_km)
        self._unwatched = self._terms_of(profile.default_regimes, is_assumed, speed_known=True)
        self.hours = age_hours
        self.km = age_hours * ASSUMED_KMH if self._part.life_km else 0.0
        self.age = self.hours * self._unwatched.per_hour + self.km * self._unwatched.per_km
        self._initial = self.totals()
        self.rated = age_hours > 0  # whether it has had any exposure at a rate
        self.hours_known = False  # counted from its fitting, and so more than a lower bound
        self.km_known = False
        self.age_known = False
        self.earlier_hours = 0.0  # turns its hours into the ledger's hours of all its lives

    @classmethod
    def of_life(cls, life: PartLife, profile: Profile, ledger: Ledger) -> "Usage":
        """Return all the running of one life."""
        part, service = profile.parts[life.part], life.begin
        restoration, age_hours = 1.0, part.age_hours or 0.0
        if service:
            restoration, age_hours = service.command.restoration, 0.0
        usage = cls(life.part, profile, ledger, restoration, age_hours)
        for situation, (seconds, km) in life.exposure().items():
            usage.add(situation, seconds, km)
        earlier = usage.sum_of(life.earlier_exposure())
        usage.rated |= earlier.age > 0  # so a part just replaced is new, not unknown
        usage.earlier_hours = earlier.hours - age_hours
        usage.age_known = usage.hours_known = service is not None or part.age_hours is not None
        usage.km_known = service is not None
        return usage

    @property
    def was_used_at_first(self) -> bool:
        """Whether it had already run when it was first watched."""
        return self._initial.hours > 0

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
        total = self._totals.setdefault(situation, [0.0, 0.0])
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

    def after(self, amounts: Totals) -> UsageTotals:
        """Return where it stood when this much of its life had been watched."""
        return UsageTotals(*(first + more for first, more in zip(self._initial, self.sum_of(amounts), strict=True)))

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

    def _amounts(self) -> list[tuple[Terms, float, float]]:
        """Return the terms, hours and km of all its running."""
        amounts = [(self._unwatched, self._initial.hours, self._initial.km)]
        for situation, (hours, km) in self._totals.items():
            terms = self._terms[situation]
            if terms:
                amounts.append((terms, hours, km))
        return amounts
