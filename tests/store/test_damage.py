"""A damaged state file is kept aside and restored, and never silently reset."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from pytest import approx

from support.agents import stepped_agent
from support.candump import running, write
from support.commands import refusal, result, run
from support.rig import DAY, MIDNIGHT, Rig
from wearwatch.store import outbox, settings


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def next_log(state):
    return write(state.with_name("next.log"), running(360, MIDNIGHT + DAY))


DAMAGE = {
    "header": lambda path: path.write_bytes(bytes(1024) + path.read_bytes()[1024:]),
    "pages": lambda path: path.write_bytes(path.read_bytes()[:3072].ljust(path.stat().st_size, b"\xff")),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:5000]),
    "emptied": lambda path: path.write_bytes(b""),
    "record": lambda path: execute(path, "UPDATE head SET memory = '{\"ti'"),
    "ledger": lambda path: execute(path, "UPDATE entries SET seconds = -1"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_it_is_named_kept_aside_and_restored_with_an_alert(state, kind):
    sequence = result("status", "--state", state)["sequence"]
    DAMAGE[kind](state)
    damaged = state.read_bytes()

    shown = run("status", "--state", state)
    assert (shown.exit_code, state.read_bytes()) == (0, damaged)
    assert "bus.db is damaged" in shown.stderr

    report = result("replay", next_log(state), "--state", state)
    assert report["parts"]["pump"]["hours"] == approx(0.2)
    assert [(alert["kind"], alert["subject"]) for alert in report["alerts"]] == [("agent", "state_file")]
    assert report["sequence"] > sequence
    assert state.with_name("bus.db.damaged-1").read_bytes() == damaged


def test_its_alert_lapses_only_when_it_has_been_delivered_and_had_time_to_be_seen():
    rig = Rig("parts.pump.rate = 1e-6")
    settings.put(rig.state.db, "damage", "It was damaged.")
    rig.drive(1, period=20)
    rig.drive(60, period=20)
    outbox.remove(rig.state.db, [entry.sequence for entry in outbox.waiting(rig.state.db, "bus")])
    rig.restart()
    rig.drive(49, period=20)
    assert rig.levels("state_file") == ["watch"]
    for _ in range(3):
        rig.drive(1, period=20)
    assert rig.levels("state_file") == ["watch", "ok"]


def test_a_service_reaches_the_backup_at_once(state):
    result("service", "pump", "--state", state)
    DAMAGE["header"](state)
    assert result("status", "--state", state)["parts"]["pump"]["hours"] == 0


def test_flipped_bytes_never_give_a_traceback(state):
    whole, rng = state.read_bytes(), np.random.default_rng(1)
    used = np.flatnonzero(np.frombuffer(whole, np.uint8))
    for _ in range(150):
        damaged = bytearray(whole)
        for place in rng.choice(used, 3):
            damaged[place] ^= 1 << int(rng.integers(8))
        state.write_bytes(damaged)
        shown = run("status", "--state", state, "--json")
        assert shown.exit_code == 0 or "bus." in shown.stderr


def test_with_the_backup_damaged_too_only_the_unattended_agent_starts_again(state):
    for path in state, state.with_name("bus.db.backup"):
        DAMAGE["header"](path)
    stopped = run("replay", next_log(state), "--state", state)
    assert (stopped.exit_code, "move both away" in stopped.stderr) == (1, True)
    with stepped_agent("parts.pump.rate = 1", state) as bench:
        [alert] = bench.alerts
    assert "history starts again" in alert.message
    assert {path.name for path in state.parent.glob("*damaged-1")} == {"bus.db.damaged-1", "bus.db.backup.damaged-1"}


@pytest.mark.parametrize(
    "make", [lambda path: write(path, "my notes"), lambda path: execute(path, "CREATE TABLE t(a)")]
)
def test_some_other_file_named_by_mistake_is_left_alone(state, make):
    make(other := state.with_name("other"))
    before = other.read_bytes()
    assert "left as it is" in refusal("replay", next_log(state), "--state", other)
    assert other.read_bytes() == before


def test_a_deleted_file_begins_again_and_its_backup_is_kept(state):
    state.unlink()
    done = run("replay", next_log(state), "--state", state)
    assert (done.exit_code, "bus.db.old" in done.stderr) == (0, True)
    assert result("status", "--state", state.with_name("bus.db.old"))["parts"]["pump"]["hours"] == approx(0.1)
