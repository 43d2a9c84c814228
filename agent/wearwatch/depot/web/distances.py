"""Distances in the depot's own unit, for pages, forms and exports. They are stored in km."""

from wearwatch.constants import KM_PER_MILE
from wearwatch.depot.miles import in_miles
from wearwatch.depot.web.request_context import site


def distance_unit() -> str:
    return "miles" if site().miles else "km"


def km_per_unit() -> float:
    return KM_PER_MILE if site().miles else 1.0


def reworded(text: str) -> str:
    """Return words that give distances in km, as this depot shows them."""
    return in_miles(text) if site().miles else text


def exported(km: float | None) -> float | None:
    return None if km is None else km / km_per_unit()


def in_distance_unit(km: float) -> float:
    return round(km / km_per_unit(), 1)


def odometer(km: float) -> str:
    """Return a reading in full, with its unit."""
    return f"{km / km_per_unit():,.0f} {distance_unit()}"
