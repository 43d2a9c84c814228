"""A depot that shows and takes miles. The store, the API and the commands stay in km."""

import io
import re

import pytest

from support.depots import Depot, alert, life, part, report, setup, words
from wearwatch.depot.miles import in_miles

MILE = 1.609344


@pytest.fixture
def depot(depot):
    return Depot(depot.store, miles=True)


def preview(depot, book):
    file = io.BytesIO(book.encode()), "book.csv"
    return depot.submit(depot.get("/book"), "/book/preview", file=file, add_vehicles="on").text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("of 16,093 km is used, after 1.61 km.", "of 10,000 miles is used, after 1 miles."),
        ("speed is 80.5 km/h", "speed is 50 mph"),
        *((text, text) for text in ("every 12 000 km", "1,5 km", "15.000 km", "12 km/l", "R5 km", "5 kms")),
    ],
)
def test_only_figures_that_cannot_be_misread_are_converted(text, shown):
    assert in_miles(text) == shown


def test_no_page_or_export_shows_km(depot):
    oil = part(0.95, km=9500 * MILE, remaining_km=500 * MILE, due_by="km")
    depot.hear(
        setup("bus", {"parts": {"oil": {"life_km": 10_000 * MILE}}}), life("bus", 1, 5, part="oil", odometer=MILE)
    )
    depot.hear(report("bus", 2, parts={"oil": oil}, odometer=100_000 * MILE))
    depot.hear(alert("bus", 3, "watch", subject="belt", message="About 1,609 km left."))
    expected = {
        "/": ["Left: 500 miles", "About 1,000 miles left"],
        "/vehicle?id=bus": ["odometer 100,000 miles", "9,500 miles", "Odometer, miles"],
        "/workshop": ["500 miles"],
        "/workshop/due.csv": ["remaining_miles", ",500.0,"],
        "/register": ["100,000 miles"],
        "/register/vehicles.csv": ["odometer (miles)", ",100000.0,"],
        "/book/services.csv": ["odometer (miles)", ",1.0,"],
        depot.fit_addresses()[0]: ["10,000 miles"],
    }
    for path, phrases in expected.items():
        page = depot.text(path)
        assert all(phrase in page for phrase in phrases), page
        assert not re.search(r"[\W_]km\b", page), path
    assert depot.listed("vehicles")[0]["odometer"] == pytest.approx(100_000 * MILE)


def test_a_form_takes_miles(depot):
    depot.hear(setup("bus"), report("bus", 1))
    depot.submit(depot.get("/vehicle", id="bus"), "service", part="pump", reason="failed", odometer="1000")
    assert depot.listed("work")[0]["odometer"] == pytest.approx(1000 * MILE)


@pytest.mark.parametrize(
    ("heading", "cell", "km"),
    [
        ("Odometer", "1001", 1001 * MILE),
        ("Mileage", "1001", 1001 * MILE),
        ("Odometer (km)", "1001", 1001),
        ("km", "1001", 1001),
        ("Odometer", "1001 km", 1001),
    ],
)
def test_a_book_is_in_miles_unless_it_says_otherwise_and_its_export_adds_nothing(depot, heading, cell, km):
    depot.submit(preview(depot, f"Vehicle,Part,{heading}\nvan,Pump,{cell}\n"), "/book/load")
    assert depot.listed("work")[0]["odometer"] == pytest.approx(km)
    assert "would add 1" not in words(preview(depot, depot.get("/book/services.csv")))
