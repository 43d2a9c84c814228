"""A life's exposure in the terms of a part's model: an amount for each regime that has a rate of its own."""

import numpy as np

from wearwatch.blocks import Floats
from wearwatch.messages import ByRegime, Life, PartReport
from wearwatch.planning.mix import Mix, hourly_pace
from wearwatch.profile.schema import Part, Profile
from wearwatch.signals import ASSUMED_KMH


class ExposureColumns:
    """Turns lives into rows of exposure, with a column for each regime that has its own rate.

    The amounts are hours, or km for a life in km, and the part's `factor`s are already in them.
    """

    def __init__(self, profile: Profile, spec: Part) -> None:
        self._profile, self._spec = profile, spec
        self.axis = next(iter(spec.life)) if isinstance(spec.life, dict) else None
        self.regimes = profile.regimes[self.axis].regimes if self.axis else [""]
        unit_rate = {self.axis: dict.fromkeys(self.regimes, 1.0)} if self.axis else 1.0
        self._at_unit_rate = Part(rate=unit_rate, factor=spec.factor)

    def rates(self, spec: Part) -> Floats:
        """Return each column's rate for this part, or for the same one under a learned model."""
        life = spec.life
        values = [life[self.axis][r] for r in self.regimes] if isinstance(life, dict) and self.axis else [life]
        given = np.array(values, float)
        return given if spec.rate is not None else 1 / given

    def as_life(self, rates: list[float]) -> float | ByRegime:
        """Return these rates as the profile's own key would give them: the inverse of `rates`."""
        exact = rates if self._spec.rate is not None else [1 / rate for rate in rates]
        values = [float(f"{value:.4g}") for value in exact]
        return {self.axis: dict(zip(self.regimes, values, strict=True))} if self.axis else values[0]

    def of_finished(self, life: Life) -> Floats:
        """Return a finished life's exposure."""
        amounts = np.zeros(len(self.regimes))
        for spell in life.exposure:
            shares = {axis: {regime: 1.0} for axis, regime in spell.regimes.items()}
            amounts += self._spread(spell.km if self._spec.life_km else spell.hours, shares)
        return amounts

    def of_running(self, part: PartReport) -> Floats:
        """Return a running part's exposure.

        A report gives hours along each axis apart, so the axes are taken as independent, and km as even in time.
        """
        return self._spread((part.km if self._spec.life_km else part.hours) or 0.0, part.hours_by_regime)

    def before_first_seen(self, ages: dict[str, float]) -> Floats:
        """Return the exposure that a profile's `age_hours` or `age_km` stands for, as the vehicle counts it."""
        if self._spec.life_km:
            return self._spread(ages.get("age_km", ages.get("age_hours", 0.0) * ASSUMED_KMH), {})
        return self._spread(ages.get("age_hours", ages.get("age_km", 0.0) / ASSUMED_KMH), {})

    def _spread(self, amount: float, hours: ByRegime) -> Floats:
        mix = mix_of(self._profile, self._spec, hours)
        mixes = [{**mix, self.axis: {r: mix[self.axis][r]}} for r in self.regimes] if self.axis else [mix]
        return np.array([amount * hourly_pace(self._profile, self._at_unit_rate, one, 1.0) for one in mixes])


def mix_of(profile: Profile, spec: Part, hours: ByRegime) -> Mix:
    """Return each regime's share of these hours.

    As on the vehicle, a regime that the profile no longer has falls to the default.
    """
    mix = {}
    for name in spec.axes:
        axis, given = profile.regimes[name], hours.get(name, {})
        total = sum(given.values()) or 1.0
        others = {regime: given.get(regime, 0.0) / total for regime in axis.regimes[1:]}
        mix[name] = {axis.default: max(1 - sum(others.values()), 0.0), **others}
    return mix
