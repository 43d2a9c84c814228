"""What the fleet's row and a vehicle's page say first."""

from datetime import date, timedelta

from support.depots import alert, part, report, words

HOT = {"kind": "fault", "subject": "overheating", "message": "Overheating: stop."}


def thermostat(consumed, value):
    wear = {"value": value, "unit": "°C", "new": 86, "limit": 75, "consumed": consumed, "age_hours": 0}
    return part(consumed, basis="measured", wear=wear | {"failure_probability": 0, "consumed_by_regime": {}})


def test_an_alert_is_given_in_todays_figures(depot):
    depot.hear(alert("bus", 1, "service", message="Pump: 90 % of its life is used."))
    assert "90 %" in depot.text("/")
    depot.hear(report("bus", 2, 0.97))
    for page in depot.text("/"), depot.text("/vehicle", id="bus"):
        assert "97 % of its life is used" in page
        assert "90 %" not in page


def test_a_limit_comes_before_an_overdue_part_which_gives_its_reading(depot):
    depot.hear(report("bus", 1, parts={"cooling": thermostat(1.7, 67)}), alert("bus", 2, "service", **HOT))
    for page in depot.text("/"), depot.text("/vehicle", id="bus"):
        assert page.index("Overheating") < page.index("67 °C")
        assert "past its limit" in page
        assert "170 %" not in page


def test_no_sound_part_is_shown_beside_a_limit(depot):
    depot.hear(report("bus", 1, parts={"cooling": thermostat(0, 126)}), alert("bus", 2, "service", **HOT))
    assert "Cooling" not in depot.text("/")


def test_what_to_do_and_by_when_comes_before_the_statistics(depot):
    parts = {"belt": part(0.6, 10_000), "oil": part(0.3, 100), "pump": part(0.8, risk=0.1)}
    depot.hear(report("bus", 1, parts=parts, hours_per_day=10))
    first = words(depot.get("/vehicle", id="bus").partition('<details id="statistics"')[0])
    due = date.today() + timedelta(20)
    assert f"Plan its service. Due about {due.day} {due:%b %Y}" in first
    assert first.index("Pump") < first.index("Oil") < first.index("Belt")
    assert "Risk" not in first
