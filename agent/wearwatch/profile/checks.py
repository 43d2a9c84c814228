"""What must hold between the keys of a profile."""

import re

from wearwatch.errors import suggest
from wearwatch.profile.convert import ProfileError
from wearwatch.profile.names import check_fields
from wearwatch.profile.schema import Interval, Part, Profile, Rates, Wear
from wearwatch.profile.structures import check_structures

MAX_PARTS = 500
MAX_LIMITS = 100


def check(profile: Profile) -> None:
    """Raise ProfileError at the first key that breaks a rule which its type cannot express."""
    if profile.vehicle.id is not None and not re.fullmatch(r"[^/+#]{1,80}", profile.vehicle.id):
        raise ProfileError("vehicle.id", "must be 1 to 80 characters without / + or #, since it is part of MQTT topics")
    if profile.vehicle.id is not None and not profile.vehicle.id.isprintable():
        raise ProfileError("vehicle.id", "must have only printable characters")
    if re.search(r":[^/].*@|://.*:.*@", profile.mqtt.url or ""):
        raise ProfileError("mqtt.url", "must not hold a password; use mqtt.password_file or WEARWATCH_MQTT_PASSWORD")
    if len(profile.parts) > MAX_PARTS:
        raise ProfileError("parts", f"a profile may have at most {MAX_PARTS} parts")
    for name, part in profile.parts.items():
        _check_part(profile, part, f"parts.{name}")
    if len(profile.limits) > MAX_LIMITS:
        raise ProfileError("limits", f"a profile may have at most {MAX_LIMITS} limits")
    for name, limit in profile.limits.items():
        if not limit.when.names:
            raise ProfileError(f"limits.{name}.when", "must name a signal, as in 'coolant_temperature > 112'")
    check_fields(profile)
    check_structures(profile)


def _check_part(profile: Profile, part: Part, key: str) -> None:
    lives = [name for name in ("rate", "life_hours", "life_km") if getattr(part, name) is not None]
    if len(lives) > 1:
        raise ProfileError(key, f"give only one of {' and '.join(lives)}")
    if not (lives or part.interval or part.wear):
        raise ProfileError(key, "needs an interval, a rate, life_hours, life_km or a wear table")
    if part.factor and not (lives or part.interval):
        raise ProfileError(f"{key}.factor", "needs something to shorten: an interval, a rate, life_hours or life_km")
    if part.was in profile.parts:
        raise ProfileError(f"{key}.was", f"{part.was} is still a part of this profile; remove it, or leave `was` out")
    if part.was and any(other.was == part.was and other is not part for other in profile.parts.values()):
        raise ProfileError(f"{key}.was", f"only one part can keep the history of {part.was}")
    if part.interval:
        _check_interval(part.interval, f"{key}.interval")
    if part.weibull_shape and part.normal_variation:
        raise ProfileError(key, "give only one of weibull_shape and normal_variation")
    if isinstance(part.life, dict):
        if len(part.life) != 1:
            raise ProfileError(f"{key}.{lives[0]}", "must go by exactly one axis; give the others as a factor")
        _check_regimes(profile, part.life, f"{key}.{lives[0]}")
        [(axis, values)] = part.life.items()
        missing = [regime for regime in profile.regimes[axis].regimes if regime not in values]
        if missing:
            raise ProfileError(f"{key}.{lives[0]}.{axis}", f"needs a value for {', '.join(missing)} too")
    _check_regimes(profile, part.factor, f"{key}.factor")
    if part.wear:
        _check_wear(part.wear, f"{key}.wear")


def _check_interval(interval: Interval, key: str) -> None:
    if not (interval.distance_km or interval.hours or interval.has_calendar):
        raise ProfileError(key, "needs km, miles, hours, days or months")
    if interval.km and interval.miles:
        raise ProfileError(key, "give only one of km and miles")


def _check_regimes(profile: Profile, table: Rates, key: str) -> None:
    for axis, values in table.items():
        if axis not in profile.regimes:
            raise ProfileError(f"{key}.{axis}", f"there is no [regimes.{axis}]; {suggest(axis, profile.regimes)}")
        regimes = profile.regimes[axis].regimes
        for regime in values:
            if regime not in regimes:
                raise ProfileError(f"{key}.{axis}.{regime}", f"not a regime of {axis}; {suggest(regime, regimes)}")


def _check_wear(wear: Wear, key: str) -> None:
    if (wear.limit is None) == (wear.limit_ratio is None):
        raise ProfileError(key, "needs either limit or limit_ratio")
    for name, pair in ("limit", wear.limit), ("new_between", wear.new_between):
        if isinstance(pair, tuple) and not (len(pair) == 2 and pair[0] < pair[1]):
            raise ProfileError(f"{key}.{name}", "a list must be two numbers, the lower one first")
    if wear.new_between and wear.new != "learn":
        raise ProfileError(f"{key}.new_between", 'bounds what is learned, so it needs new = "learn"')
    _check_limit_is_outside_new(wear, key)
    if wear.limit == wear.new:
        raise ProfileError(f"{key}.limit", "must differ from new")
    if wear.limit_ratio == 1 or (wear.limit_ratio and wear.new == 0):
        raise ProfileError(f"{key}.limit_ratio", "gives a limit equal to new; change it, or give limit instead")
    if wear.signal and not wear.signal.names:
        raise ProfileError(f"{key}.signal", "must name a signal")
    if wear.when and not wear.signal:
        raise ProfileError(f"{key}.when", "chooses among a signal's readings, so it needs a signal")


def _check_limit_is_outside_new(wear: Wear, key: str) -> None:
    lowest, highest = wear.new_between or (wear.new, wear.new)
    if isinstance(lowest, str) or isinstance(highest, str):
        return
    if isinstance(wear.limit, tuple):
        if not wear.limit[0] < lowest <= highest < wear.limit[1]:
            raise ProfileError(f"{key}.limit", "must have what a new part reads between its two numbers")
    elif wear.new_between and wear.limit is not None and lowest <= wear.limit <= highest:
        raise ProfileError(f"{key}.limit", "must lie outside new_between")
