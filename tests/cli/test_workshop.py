"""`status`, `service` and `record`, as a mechanic types and reads them."""

import re

import pytest
from pytest import approx

from support.candump import running, write
from support.commands import refusal, result, run
from support.rig import DAY, MIDNIGHT
from wearwatch.cli import output

PROFILE = """
vehicle.id = "[bold]bus-17"
[parts]
belt = { life_hours = 10, placeholder = true }
pump = { life_hours = 0.105, age_hours = 0 }
cylinders.wear = { new = 3.2, limit = 2.2 }
"""


@pytest.fixture
def state(tmp_path):
    log, profile = write(tmp_path / "bus.log", running(360)), write(tmp_path / "bus.toml", PROFILE)
    result("replay", log, "--profile", profile, "--state", tmp_path / "bus.db")
    profile.unlink()  # the state remembers it
    return "--state", tmp_path / "bus.db"


@pytest.mark.parametrize("columns", [60, 80, 120])
def test_the_report_leads_with_what_is_wrong_and_fits_the_terminal(state, monkeypatch, columns):
    monkeypatch.setattr(output, "table_width", lambda: columns)
    lines = run("status", *state).stdout.splitlines()
    assert lines[:2] == ["Needs attention: Pump.", "[bold]bus-17, last data 2026-01-01 00:06 UTC."]
    assert max(map(len, lines)) <= columns
    order = "SERVICE Pump 95 % of its life .* Could not be checked - Cylinders: .*record.* guessed life: belt"
    assert re.search(order, " ".join(" ".join(lines).split()))


@pytest.mark.parametrize(("value", "doubted"), [(0.26, True), (2.6, False), (3.3, False), (2, False)])
def test_a_reading_with_a_slipped_decimal_point_is_pointed_out(state, value, doubted):
    assert (
        "far outside 3.2 when new and 2.2 at its limit" in run("record", "cylinders", value, *state).stdout
    ) == doubted


def test_another_vehicles_log_and_profile_are_pointed_out(state, tmp_path):
    log = write(tmp_path / "other.log", running(60, MIDNIGHT - 400 * DAY))
    warnings = run("replay", log, *state, "--profile", "generic").stderr
    assert "other.log is older than" in warnings
    assert "lacks parts that this state had: belt, pump;" in warnings


def test_a_state_given_as_a_log_is_recognised(state):
    assert "--state" in refusal("replay", state[1])


def test_a_repair_and_its_undoing(state):
    done = run("service", "pump", *state, "--restoration", 0.7, "--failed")
    assert done.stdout == "Pump: repaired to 70 % of a new life after a failure. Now ok: 0 % of its life used.\n"
    assert result("status", *state)["parts"]["pump"]["remaining_hours"] == approx(0.7 * 0.105)
    assert result("service", "pump", *state, "--undo")["parts"]["pump"]["level"] == "service"


def test_a_back_dated_service_keeps_the_running_since(state):
    pump = result("service", "pump", *state, "--at", "2026-01-01T01:04+01:00")["parts"]["pump"]
    assert pump["hours"] * 60 == approx(2)


def test_a_reading_can_be_undone(state):
    assert "cannot read -0.8" in refusal("record", "cylinders", -0.8, *state)  # it is not taken for a flag
    assert result("record", "cylinders", 0.2, *state)["parts"]["cylinders"]["consumed"] == approx(3)
    assert result("record", "cylinders", *state, "--undo")["parts"]["cylinders"]["level"] == "unknown"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("service pmup", "pump"),
        ("service pump --undo", "no service to undo"),
        ("service pump --undo --failed", "takes no"),
        ("service pump --restoration 1.5", "--restoration"),
        ("service pump --restoration nan", "finite"),
        ("service pump --at 01/02/2026", "2026-03-02"),
        ("service pump --at 2999-01-01", "future"),
        ("service pump --at 1900-01-01", "not a time"),
        ("record cylinders", "give the value"),
        ("record cylinders inf", "finite"),
        ("record pump 3", "[parts.pump.wear]"),
    ],
)
def test_a_slip_is_refused_and_changes_nothing(state, words, cause):
    before = result("status", *state)
    assert cause in refusal(*words.split(), *state)
    assert result("status", *state) == before


@pytest.mark.parametrize("words", ["status", "service pump"])
def test_an_absent_state_is_not_made(tmp_path, words):
    assert "no such state file" in refusal(*words.split(), "--state", tmp_path / "bus.db")
    assert not list(tmp_path.iterdir())
