"""The optional fields of a form, checked. Each answers 400, and names the field, if it cannot be read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from flask import abort, request

from wearwatch.depot.web.distances import km_per_unit
from wearwatch.errors import InputError
from wearwatch.findings.wording import sentence

MAX_KM, MAX_HOURS, MAX_COST = 1e8, 1e7, 1e15  # as a service command allows


def text(name: str, label: str, most: int) -> str:
    """Return one line of text, with its spaces tidied."""
    words = " ".join(request.form.get(name, "").split())
    if len(words) > most or not words.isprintable():
        abort(400, f"{label} may have at most {most:,} characters, all printable.")
    return words


def amount(name: str, label: str, least: float, most: float) -> float | None:
    """Return a number, or None if the field is empty."""
    written = request.form.get(name, "").strip()
    if not written:
        return None
    try:
        value = float(written)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        abort(400, f"{label} must be a number from {least:,g} to {most:,.0f}, with a point for decimals.")
    return value


def distance(name: str, label: str, least: float = 0.0) -> float | None:
    """Return a distance in km, or None if the field is empty. It is entered in the unit that the pages show."""
    entered = amount(name, label, least, MAX_KM / 2)  # which fits in either unit
    return None if entered is None else entered * km_per_unit()


@contextmanager
def refusing(status: int) -> Iterator[None]:
    """Answer with this status, and the error's words, if the block raises InputError."""
    try:
        yield
    except InputError as error:
        abort(status, sentence(str(error)))
