"""The running of a part's life that the ledger lacks, told from the meters on its services or from its profile."""

from typing import NamedTuple

from wearwatch.monitor.counters import COUNTERS
from wearwatch.monitor.events import PartLife
from wearwatch.monitor.ledger import Ledger, Totals
from wearwatch.profile.schema import Part
from wearwatch.signals import ASSUMED_KMH


class Unwatched(NamedTuple):
    """Running that is not in the ledger, and whether a life's figures are whole with it, or only lower bounds."""

    hours: float
    km: float
    hours_known: bool
    km_known: bool
    age_known: bool  # in the terms of its life
    is_estimated: bool = False  # its hours were worked out from its km


def unwatched_running(life: PartLife, part: Part, ledger: Ledger) -> Unwatched:
    """Return what a part ran in this life, beyond its entries in the ledger."""
    by_hours, by_km = life.metered("engine_hours"), life.metered("odometer")
    hours_known, km_known = bool(by_hours and by_hours[1]), bool(by_km and by_km[1])
    exposure = life.exposure()
    own = {k: sums for k, sums in exposure.items() if life.part in ledger.situations[k].running}
    hours = km = 0.0
    if life.begin and _runs_with_engine(part):  # so it ran whenever the engine did, even before the profile had it
        unlisted = {k: sums for k, sums in exposure.items() if k not in own and ledger.situations[k].engine_on}
        hours, km = ledger.count_of("engine_hours", unlisted), ledger.count_of("odometer", unlisted)
    extra_hours = _beyond(by_hours, "engine_hours", ledger, exposure) * _share_of_engine_time(life.part, part, ledger)
    extra_km = _beyond(by_km, "odometer", ledger, exposure)
    hours, km = hours + extra_hours, km + extra_km
    if by_km and (part.life_km or (part.interval and part.interval.distance_km)):
        km = max(km, _beyond(by_km, "odometer", ledger, own))
    if not life.began_before_data:
        return Unwatched(hours, km, True, True, True)
    if not (hours_known or km_known or life.ended_before_data) and (part.age_hours, part.age_km) != (None, None):
        return _from_profile(life, part, ledger)
    hours_in_all = ledger.count("engine_hours")
    kmh = ledger.km / hours_in_all if hours_in_all else 0.0
    if by_hours is None:
        hours += extra_km / max(kmh, ASSUMED_KMH)  # a low guess, since the report says "at least"
    elif by_km is None:
        km += extra_hours * min(kmh, ASSUMED_KMH)
    return Unwatched(hours, km, hours_known, km_known, km_known if part.life_km else hours_known, by_hours is None)


def _beyond(metered: tuple[float, bool] | None, counter: str, ledger: Ledger, amounts: Totals) -> float:
    """Return what a counter counted beyond these amounts, if that is more than its rounding."""
    beyond = metered[0] - ledger.count_of(counter, amounts) if metered else 0.0
    return beyond if beyond > 2 * COUNTERS[counter].tolerance else 0.0


def _runs_with_engine(part: Part) -> bool:
    return part.runs.text == Part().runs.text


def _from_profile(life: PartLife, part: Part, ledger: Ledger) -> Unwatched:
    """Return the age that the profile gives a part at the first data, as far as that fits after its service."""
    hours, km = part.age_hours, part.age_km
    if hours is None:
        hours = (km or 0.0) / ASSUMED_KMH
    if km is None:
        km = hours * ASSUMED_KMH if part.life_km else 0.0
    if life.begin and ledger.first_date and hours > (ledger.first_date - life.begin.time) / 3600:
        return Unwatched(0.0, 0.0, False, False, False)  # so it is the age of the part before
    return Unwatched(hours, km, part.age_hours is not None, part.age_km is not None, True)


def _share_of_engine_time(name: str, part: Part, ledger: Ledger) -> float:
    """Return how much of the engine's time a part runs: all of it, unless the ledger shows otherwise."""
    seconds = sum(seconds for k, seconds in ledger.seconds.items() if name in ledger.situations[k].running)
    if _runs_with_engine(part) or min(seconds, ledger.engine_seconds) < 3600:
        return 1.0
    return seconds / ledger.engine_seconds
