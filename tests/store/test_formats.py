"""What any release stored opens, whole, in this one. `formats/N.sqlite` is a file as format N was really written."""

import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from pytest import approx

from support.brokers import broker, subscriber, url
from support.candump import running, write
from support.commands import refusal, result, run, wait_for
from support.rig import DAY, MIDNIGHT
from wearwatch.store import schema

FORMATS = Path(__file__).with_name("formats")

# Two days of a bus: unseen running, a back-dated repair, a reading that was undone, a fault, and six unsent alerts.
PARTS = {
    "bushings": {"level": "overdue", "consumed": 1.370206, "hours": 4.694354, "assumed_hours": 2.573521},
    "tyres": {"level": "ok", "consumed": 0.172778, "km": 138.222263, "restoration": 0.8},
    "cylinders": {"level": "ok", "basis": "measured", "hours": 6.515556},
    "brake_linings": {"level": "watch", "consumed": 0.75},
}
ALERTS = ["SPN 102 FMI 3", "brake_linings", "brake_linings", "brake_linings", "bushings", "running_gear"]
LAST_LOG = running(60, MIDNIGHT + 62 * DAY)


@pytest.fixture(params=range(1, len(schema.STEPS) + 1))
def old(request, tmp_path):
    return Path(shutil.copy(FORMATS / f"{request.param}.sqlite", tmp_path / "old.db"))


def assert_whole(report):
    for name, fields in PARTS.items():
        assert {key: report["parts"][name][key] for key in fields} == approx(fields, abs=1e-6)
    assert report["parts"]["cylinders"]["wear"]["value"] == approx(2.882)
    assert (report["stream"], report["faults"]) == ("24d80ed9", [{"code": "SPN 102 FMI 3", "source": 0}])


def layout(path):
    with closing(sqlite3.connect(path)) as db:
        return schema.format_of(db), sorted(db.execute("SELECT name, sql FROM sqlite_master"))


def test_it_reports_knows_its_logs_and_delivers_its_alerts(old, tmp_path):
    assert_whole(result("status", "--state", old))
    with broker() as port, subscriber(port) as client:
        done = run("replay", write(tmp_path / "last.log", LAST_LOG), "--state", old, "--mqtt", url(port))
        wait_for(lambda: client.heard("state") and client.heard("life"))
    assert "already in the state" in done.stderr
    assert [alert["subject"] for alert in client.heard("alert")] == ALERTS
    assert_whole(result("status", "--state", old))


def test_format_2_keeps_the_vin_and_the_meters_of_past_work(tmp_path):
    report = result("status", "--state", shutil.copy(FORMATS / "2.sqlite", tmp_path))
    assert report["vin"] == "WMA06XZZ7CM123456"
    assert report["parts"]["oil"]["km"] == approx(5159, abs=1)


def test_its_services_can_still_be_undone(old):
    assert result("service", "tyres", "--undo", "--state", old)["parts"]["tyres"]["km"] == approx(158.901568)


def test_once_upgraded_it_has_the_tables_of_a_new_file(old, state):
    result("record", "brake_linings", 9, "--state", old)
    assert layout(old) == layout(state)


@contextmanager
def later_release(*step):
    schema.STEPS.append(list(step))
    try:
        yield
    finally:
        schema.STEPS.pop()


def test_a_later_format_upgrades_it_and_is_then_refused_by_this_one(old):
    with later_release("CREATE TABLE added (value)"):
        assert_whole(result("record", "brake_linings", 9, "--state", old))
    upgraded = old.read_bytes()
    assert "upgrade wearwatch" in refusal("status", "--state", old)
    assert "upgrade wearwatch" in refusal("service", "tyres", "--state", old)
    assert old.read_bytes() == upgraded


def test_an_upgrade_that_fails_leaves_the_old_format(old):
    before = layout(old)
    with later_release("DROP TABLE entries", "DROP TABLE absent"):
        assert run("service", "tyres", "--state", old).exit_code == 1
    assert layout(old) == before
    assert_whole(result("status", "--state", old))
