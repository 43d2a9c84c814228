"""What the terminal and the depot say of one report, and in which order."""

import re

import msgspec
import pytest

from support.depots import Depot, alert, part, report, setup, words
from wearwatch.cli.report import print_report
from wearwatch.depot.store.opening import open_store
from wearwatch.findings import findings_of, wording
from wearwatch.messages import Alert, PartReport, Report
from wearwatch.profile.load import build

PROFILE = {"parts": {"pads": {"wear": {"new": 20, "limit": 3, "unit": "mm"}}}}
CONTEXT = {"seconds": [-60, -30, 0], "signals": {"coolant_temperature": [90, None, 126]}}
OVERHEATING = {"kind": "fault", "subject": "overheating", "message": "Overheating: stop."}
STUCK = {"coolant_temperature": "coolant_temperature is stuck at 21 °C while the engine runs"}


def measured(consumed, value=12, age_hours=0.0, **fields):
    wear = {"value": value, "new": 20, "limit": 3, "unit": "mm", "age_hours": age_hours, "consumed": consumed}
    wear |= {"label": "the thinnest pad", "failure_probability": 0.1, "consumed_by_regime": {}}
    return part(consumed, basis="measured", wear=wear, **fields)


def guessed(consumed):
    return part(consumed, placeholder=True, age_known=False)


def as_report(**fields):
    return msgspec.convert({"parts": {}} | fields, Report)


@pytest.fixture
def depot(tmp_path):
    with open_store(str(tmp_path / "fleet.db")) as store:
        yield Depot(store)


@pytest.fixture(params=["terminal", "depot"])
def shown(request, capsys):
    """A function that returns the text in which a report with these fields is shown."""

    def in_terminal(**fields):
        print_report(as_report(**fields), build(PROFILE, "bus.toml"))
        return " ".join(capsys.readouterr().out.split())

    def at_depot(**fields):
        depot = request.getfixturevalue("depot")
        depot.hear(report("bus", 1, **fields))
        return depot.text("/vehicle", id="bus")

    return in_terminal if request.param == "terminal" else at_depot


def test_a_measured_part_comes_first_and_distant_guesses_fold_into_a_line(shown):
    parts = {"oil": guessed(0.8), "belt": guessed(5.6e-8), "tyres": guessed(0.2)}
    parts["pads"] = measured(0.75, 7.2, advice="Gauge them.")
    text = shown(parts=parts, odometer=13833.2, engine_hours=412, vin="WDB1234")
    assert re.search("13,833 km.*412 engine hours.*VIN WDB1234", text)
    assert re.search("thinnest pad is 7.2 mm; normal is 20 mm, and the limit 3 mm.*Gauge them.*at least 80", text, re.I)
    assert "guessed life: tyres and belt." in text
    assert not re.search("at least (<|0)", text)


@pytest.mark.parametrize(("age_hours", "age"), [(0, "just read"), (0.5, "30 min of running ago")])
def test_a_doubt_is_shown_with_the_age_of_its_reading(shown, age_hours, age):
    text = shown(parts={"pads": measured(0.4, age_hours=age_hours, doubt="Was it changed?")})
    assert f"12 mm ({age})" in text and "In doubt: Was it changed? " in f"{text} "
    assert not re.search(r"\bOK\b|found sound|Nothing wrong", text)


def test_a_bad_sensor_is_named(shown):
    assert "Coolant temperature is stuck at 21 °C while the engine runs." in shown(sensors=STUCK)


def test_what_is_left_is_given_in_the_parts_own_terms(shown):
    oil = part(0.4, due_by="km", remaining_km=9000, due_date="2031-03-02")
    text = shown(parts={"oil": oil, "pads": measured(0.4, replace_in_hours=120)})
    assert "9,000 km, or until 2 Mar 2031" in text and "best changed in 120 h" in text


@pytest.mark.parametrize(
    ("consumed", "fields", "left"),
    [
        (0.9, {"due_by": "hours", "remaining_km": 9000}, "100 h, or 9,000 km"),
        (0.9, {"due_by": "calendar", "due_date": "2031-03-02"}, "due on 2 Mar 2031"),
        (0.9, {"due_by": "calendar", "due_date": "2031-03-02", "age_known": False}, "due by 2 Mar 2031"),
        (1.2, {"due_by": "calendar", "due_date": "2021-03-02"}, "due since 2 Mar 2021"),
    ],
)
def test_the_limit_of_an_interval_that_comes_first_is_never_left_out(consumed, fields, left):
    assert wording.left(msgspec.convert(part(consumed, **fields), PartReport)) == left


def test_a_part_that_seems_healed_is_not_said_to_read_past_its_limit():
    [problem] = findings_of(as_report(parts={"pads": measured(1.4, 19, doubt="Was it changed?")})).problems
    assert problem.lines[-1] == "Until that is settled, it counts as past its limit."


def test_the_headline_counts_fault_codes_and_marks_a_guess():
    faults = [{"code": code, "source": 0x7E8} for code in ("P0301", "P0302")]
    limits = {"overheating": {"level": "service"}}
    found = findings_of(as_report(parts={"oil": guessed(0.8)}, faults=faults, limits=limits))
    assert found.headline == "Needs attention: Overheating; 2 fault codes; Oil, by a guessed life."
    assert found.problems[1].lines[0].endswith("Reported by the engine.")


def test_a_part_is_not_called_sound_while_a_limit_on_its_signal_is_raised():
    pads = {"wear": {"signal": "coolant_temperature", "new": 90, "limit": 75}}
    profile = build({"parts": {"pads": pads}, "limits": {"hot": {"when": "coolant_temperature > 113"}}}, "bus.toml")
    for level, is_sound in ("ok", True), ("service", False):
        found = findings_of(as_report(parts={"pads": measured(0)}, limits={"hot": {"level": level}}), profile)
        assert bool(found.sound) == (found.parts["pads"].level == "ok") == is_sound


def test_a_sensor_with_an_alert_is_named_once():
    raised = Alert(kind="agent", subject="coolant_temperature_sensor", level="watch", message="It is stuck.")
    assert findings_of(as_report(sensors=STUCK)).headline.endswith("1 sensor cannot be believed.")
    assert not findings_of(as_report(sensors=STUCK), alerts=[raised]).bad_sensors


def test_the_depot_plots_the_minute_before_a_limit_even_once_it_has_cleared(depot):
    depot.hear(report("bus", 1), alert("bus", 2, "service", context=CONTEXT, **OVERHEATING))
    text = depot.text("/vehicle", id="bus")
    assert "Coolant temperature: 126 °C" in text and "no longer active" not in text
    depot.hear(alert("bus", 3, "ok", **OVERHEATING))
    assert re.search("no longer active: Overheating .* Coolant temperature: 126 °C", depot.text("/vehicle", id="bus"))


def test_the_depot_does_not_count_a_vehicle_in_doubt_as_ok(depot):
    depot.hear(report("bus", 1, parts={"pads": measured(0.4, age_hours=30, doubt="Check the sensor.")}))
    text = depot.text("/")
    assert "0 OK" in text and "12 mm (30 h of running ago)" in text and "1 part in doubt" in text


def test_the_reading_form_gives_the_unit_and_refuses_what_is_out_of_range(depot):
    depot.hear(setup("bus", PROFILE), report("bus", 1, parts={"pads": measured(0.4)}))
    page = depot.get("/vehicle", id="bus")
    refused = depot.submit(page, "reading", part="pads", value="1200")
    assert "Pads, in mm" in page
    assert refused.status_code == 400 and re.search(r"cannot read 1200 mm: expected 0 to 37 mm", words(refused.text))
    assert not depot.sent()


def test_a_red_stop_lamp_shows_without_the_alert_that_told_of_it():
    fault = {"code": "SPN 100 FMI 1", "source": 0}
    raised = {"kind": "fault", "subject": "SPN 100 FMI 1", "source": 0, "level": "service"}
    [problem] = findings_of(as_report(faults=[fault], raised=[raised])).problems
    assert problem.standing == "service"
    assert "red stop lamp" in problem.lines[0]
