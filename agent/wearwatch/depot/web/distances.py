"""Distances in forms and in the register. They are stored in km."""


def distance_unit() -> str:
    return "km"


def km_per_unit() -> float:
    return 1.0


def in_distance_unit(km: float) -> float:
    return round(km / km_per_unit(), 1)


def odometer(km: float) -> str:
    """Return a reading in full, with its unit."""
    return f"{km / km_per_unit():,.0f} {distance_unit()}"
