"""The situations in which running that was not seen is booked."""

from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from wearwatch.monitor.ledger import Ledger, Totals, add_amounts
from wearwatch.monitor.records import Situation
from wearwatch.profile.schema import Profile
from wearwatch.signals import ASSUMED_KMH

MIN_KMH = 10.0  # a placeholder; keeps a recent mix of idling from turning a few km into days

_DRIVING = {"engine_speed": 1500.0, "vehicle_speed": ASSUMED_KMH}


def plain_driving(profile: Profile, ledger: Ledger, counter: str) -> Totals:
    """Return the mix that stands for running of which only this counter tells: driving, in the default regimes."""
    values = defaultdict(lambda: np.full(1, np.nan), {name: np.full(1, value) for name, value in _DRIVING.items()})
    situation = Situation(
        regimes=tuple(profile.default_regimes.items()),
        guessed=(),
        running=tuple(name for name, part in profile.parts.items() if part.runs.is_true(values, 1)[0]),
        engine_on=True,
        speed_known=False,
        unseen=True,
    )
    return {ledger.number(situation): (3600.0, ASSUMED_KMH if counter == "odometer" else 0.0)}


def at_mix(ledger: Ledger, mix: Totals, counter: str, step: float, is_only_counter: bool) -> Totals:
    """Return a counter's step, shared among situations as the mix is.

    A counter books its own unit. It books the other as well only on a vehicle that has no other counter.
    """
    if counter == "engine_hours":
        shares = _share_hours(ledger, mix, step, with_km=is_only_counter)
    else:
        shares = _share_km(mix, step, with_hours=is_only_counter)
    amounts: Totals = {}
    for k, (seconds, km) in shares.items():
        if seconds or km:
            unseen = replace(ledger.situations[k], guessed=(), speed_known=km > 0, unseen=True)
            add_amounts(amounts, ledger.number(unseen), seconds, km)
    return amounts


def _share_hours(ledger: Ledger, mix: Totals, hours: float, with_km: bool) -> Totals:
    engine_seconds = sum(seconds for k, (seconds, _) in mix.items() if ledger.situations[k].engine_on)
    if not engine_seconds:
        return {}
    scale = hours * 3600 / engine_seconds
    km_scale = scale if with_km else 0.0
    return {k: (seconds * scale, km * km_scale) for k, (seconds, km) in mix.items()}


def _share_km(mix: Totals, distance: float, with_hours: bool) -> Totals:
    all_seconds = sum(seconds for seconds, _ in mix.values())
    all_km = sum(km for _, km in mix.values())
    if not all_km:
        return {k: (0.0, distance * seconds / all_seconds) for k, (seconds, _) in mix.items() if seconds}
    scale = distance / max(all_km, MIN_KMH * all_seconds / 3600) if with_hours else 0.0
    return {k: (seconds * scale, distance * km / all_km) for k, (seconds, km) in mix.items()}
