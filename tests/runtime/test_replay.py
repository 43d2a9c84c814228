"""Each second of a recording is counted once, however often and in whatever form it is given."""

import gzip
from unittest.mock import ANY

import pytest
from pytest import approx

from support.candump import running, write
from support.commands import refusal, result, run
from support.rig import DAY, MIDNIGHT


@pytest.fixture
def seconds_after(tmp_path):
    profile = write(tmp_path / "bus.toml", "parts.pump.rate = 0.1")

    def replay(*texts):
        logs = [write(tmp_path / f"{k}.log", text) if isinstance(text, str) else text for k, text in enumerate(texts)]
        report = result("replay", *logs, "--profile", profile, "--state", tmp_path / "bus.db")
        return report["parts"]["pump"]["hours"] * 3600

    return replay


def test_a_log_that_is_already_held_is_skipped_under_any_name(tmp_path, seconds_after):
    assert seconds_after(running(100)) == approx(100)
    (tmp_path / "copy").write_bytes(gzip.compress(running(100).encode()))
    assert seconds_after(tmp_path / "copy", running(100)) == approx(100)
    assert "already in the state" in run("replay", tmp_path / "copy", "--state", tmp_path / "bus.db").stderr


def test_of_a_log_that_has_grown_only_the_rest_is_counted(seconds_after):
    seconds_after(running(100))
    assert seconds_after(running(300)) == approx(300, abs=1.1)
    assert seconds_after(running(100), running(300)) == approx(300, abs=1.1)


def test_undated_logs_that_differ_all_count_and_follow_one_another(tmp_path, seconds_after):
    seconds_after(running(100))
    assert seconds_after(running(60, 0), running(60, 0, rpm=900)) == approx(220)
    assert result("status", "--state", tmp_path / "bus.db")["time"] == "2026-01-01T00:03:40Z"


def test_an_older_log_counts_too_but_not_for_a_part_fitted_since(tmp_path, seconds_after):
    seconds_after(running(100, MIDNIGHT + 9 * DAY))
    assert seconds_after(running(50, MIDNIGHT + 7 * DAY)) == approx(150)
    result("service", "pump", "--state", tmp_path / "bus.db", "--at", "2026-01-05")
    assert seconds_after(running(30)) == approx(150)


def test_one_bad_path_among_several_stores_nothing(tmp_path):
    log = write(tmp_path / "good.log", running(9))
    assert "absent.log" in refusal("replay", log, tmp_path / "absent.log", "--state", tmp_path / "bus.db")
    assert list(tmp_path.iterdir()) == [log]


def test_without_a_state_nothing_is_stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log = write(tmp_path / "bus.log", running(36))
    assert result("replay", log, log)["parts"]["engine"]["hours"] == approx(0.01)
    assert list(tmp_path.iterdir()) == [log]


def test_what_replay_prints_is_what_status_prints_later(tmp_path):
    log, state = write(tmp_path / "bus.log", running(200)), tmp_path / "bus.db"
    replayed = result("replay", log, "--profile", "ikarus", "--state", state)
    assert result("status", "--state", state) | {"alerts": []} == replayed | {"agent": ANY}


def test_an_alert_for_a_part_that_is_old_from_the_start_has_the_logs_date(tmp_path):
    profile = write(tmp_path / "bus.toml", "parts.pump = { life_hours = 100, age_hours = 95 }")
    [alert] = result("replay", write(tmp_path / "bus.log", running(60)), "--profile", profile)["alerts"]
    assert (alert["level"], alert["time"]) == ("service", "2026-01-01T00:00:00Z")


def test_a_state_that_is_given_another_vehicles_rows_says_so(tmp_path):
    table = tmp_path / "fleet.csv"
    starts = {"bus-1": MIDNIGHT, "bus-2": MIDNIGHT + DAY}
    rows = [f"{start + second},{name},1200\n" for name, start in starts.items() for second in range(10)]
    table.write_text("time,vehicle,engine_speed\n" + "".join(rows))

    def warnings(vehicle):
        return run("replay", table, "--vehicle", vehicle, "--state", tmp_path / "bus.db").stderr

    assert "earlier table" not in warnings("bus-1") + warnings("BUS-1")
    assert "is of 'bus-2', and an earlier table of 'bus-1'" in warnings("bus-2")
