"""Time left until a part's wear reaches its limit. All of it works on δ: 0 when new, 1 at the limit."""

from dataclasses import replace

from wearwatch.reliability.forecast.fleet import Fleet
from wearwatch.reliability.forecast.replacement import cheapest_change
from wearwatch.reliability.forecast.result import Forecast
from wearwatch.reliability.forecast.single_unit import TABLE, VEHICLE, Source, forecast_single_unit
from wearwatch.reliability.forecast.trends import COEFFICIENT_COUNTS, extrapolate_trend
from wearwatch.reliability.forecast.wear_history import History

__all__ = ["TABLE", "TRENDS", "VEHICLE", "Fleet", "Forecast", "History", "Source", "cheapest_change", "forecast"]

TRENDS = ("auto", *COEFFICIENT_COUNTS)


def forecast(
    history: History,
    *,
    fleet: Fleet | None = None,
    nominal_life: float | None = None,
    age_known: bool = True,
    trend: str = "auto",
    source: Source = VEHICLE,
) -> Forecast:
    """Return the time from the last reading until wear reaches the limit.

    With `age_known`, time 0 is the day of fitting, with δ = 0. Otherwise it is only when the part was first seen.
    """
    history = history.tidied()
    method = "own trend" if trend == "auto" else trend
    if not len(history):
        return Forecast(None, None, method, "there are no readings")
    if history.consumed[-1] >= 1:
        return Forecast.worn_out(method)
    if trend != "auto":
        return extrapolate_trend(history, trend)
    history = (history.from_new() if age_known else history).without_spikes()
    if fleet is None or not fleet.units:
        return forecast_single_unit(history, nominal_life, age_known, source)
    return _with_fleet(history, fleet, age_known, source)


def _with_fleet(history: History, fleet: Fleet, age_known: bool, source: Source) -> Forecast:
    """Return the fleet's forecast, mixed with the unit's own as far as the unit is unlike the fleet.

    Where the fleet has nothing like this history, it still supplies the nominal life.
    """
    learned, weight = None, 0.0
    if age_known and len(history) > 1:
        learned, weight = fleet.compare(history)
    if learned and weight == 1:
        return learned
    own = forecast_single_unit(history, fleet.typical_life(float(history.consumed[-1])), age_known, source)
    if learned is None:
        return replace(own, reason="unsure: there is no history from new to compare with other units")
    return learned.mixed(own, weight, "unsure: no other unit had a history like this one")
