"""What every view needs: the store, and a request's fields, checked."""

import math
from dataclasses import dataclass

from flask import abort, current_app, g, request
from sqlalchemy import Connection

from wearwatch.depot.figures import Figures
from wearwatch.depot.mqtt_thread import MqttThread
from wearwatch.depot.store import vehicles
from wearwatch.depot.store.database import Store
from wearwatch.depot.vehicle_state import Vehicle


@dataclass(frozen=True)
class Site:
    store: Store
    mqtt_thread: MqttThread
    token: str | None
    miles: bool


def site() -> Site:
    found: Site = current_app.extensions["wearwatch"]
    return found


def fleet_figures() -> dict[str, Figures]:
    """Return every vehicle's figures as of now, but for the retired."""
    vehicles.review(site().store, g.now)
    with site().store.reading() as connection:
        return vehicles.figures(connection)


def whole_number(name: str, default: int, minimum: int, maximum: int) -> int:
    """Return a whole number from the query or the form, or answer 400."""
    text = request.values.get(name, str(default))
    if not (text.isdecimal() and len(text) < 20 and minimum <= int(text) <= maximum):
        abort(400, f"'{name}' must be a whole number from {minimum:,} to {maximum:,}.")
    return int(text)


def number(name: str, minimum: float, maximum: float) -> float:
    """Return a number from the form, or answer 400."""
    try:
        value = float(request.form.get(name, ""))
    except ValueError:
        value = math.nan
    if not minimum <= value <= maximum:
        abort(400, f"The {name} must be a number from {minimum:g} to {maximum:g}, with a point for decimals.")
    return value


def named_vehicle(connection: Connection) -> Vehicle:
    """Return the vehicle that the request names, or answer 404.

    Ids travel in the query and not the path, where a browser would tidy away one such as `..`.
    """
    return vehicles.one(connection, request.args.get("id", "")) or abort(404, "No vehicle with this id has been heard.")
