"""A mix of regimes, and the pace at which it uses up a part."""

from collections.abc import Iterable, Mapping

from wearwatch.errors import InputError, suggest
from wearwatch.profile.schema import Part, Profile

Mix = Mapping[str, Mapping[str, float]]  # axis, regime, share of the time; an axis left out stays at its default


def whole_mix(profile: Profile, shares: Iterable[tuple[str, float]]) -> Mix:
    """Return the mix given by pairs such as ("road.critical", 0.3).

    The rest of an axis's time goes to its default regime.
    """
    known = {f"{name}.{regime}": (name, regime) for name, axis in profile.regimes.items() for regime in axis.regimes}
    mix: dict[str, dict[str, float]] = {}
    for key, share in shares:
        if key not in known:
            raise InputError(f"--mix {key[:80]}: {profile.name} has no such regime; {suggest(key, known)}")
        if not 0 <= share <= 1:
            raise InputError(f"--mix {key}: a share of the time must be from 0 to 1, not {share:g}")
        axis, regime = known[key]
        if regime in mix.setdefault(axis, {}):
            raise InputError(f"--mix {key}: is given twice")
        mix[axis][regime] = share
    for axis, given in mix.items():
        rest = 1 - sum(given.values())
        others = [regime for regime in profile.regimes[axis].regimes if regime not in given]
        if rest > 0 and (len(others) == 1 or profile.regimes[axis].default in others):
            given[others[0]] = rest
        elif abs(rest) > 1e-6:
            keys = " and ".join(f"{axis}.{regime}" for regime in given)
            raise InputError(f"--mix {keys}: the shares of {axis} must add up to 1, not {1 - rest:g}")
    return mix


def hourly_pace(profile: Profile, part: Part, mix: Mix, kmh: float) -> float:
    """Return the share of one new element's mean life used in an hour: `Part.pace`, averaged over the mix.

    The pace is a product over the axes, so each can be averaged by itself.
    """

    def pace_of(life: float) -> float:
        if part.rate is not None:
            return life
        if part.life_km:
            return kmh / life
        return 1.0 / life

    def on_axis(axis: str, regime: str) -> float:
        factor = part.factor.get(axis, {}).get(regime, 1.0)
        by_regime = part.life.get(axis) if isinstance(part.life, dict) else None
        return factor * pace_of(by_regime[regime]) if by_regime else factor

    if part.life is None:
        return 0.0
    pace = 1.0 if isinstance(part.life, dict) else pace_of(part.life)
    for axis in part.axes:
        shares = mix.get(axis, {profile.regimes[axis].default: 1.0})
        pace *= sum(share * on_axis(axis, regime) for regime, share in shares.items())
    return pace
