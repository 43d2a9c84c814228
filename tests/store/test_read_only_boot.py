"""The agent starts on a card that has turned read-only. The fault is simulated where the file is opened to write."""

import errno

import pytest
from pytest import approx

from support.agents import stepped_agent
from support.rig import DAY, MIDNIGHT, Rig
from wearwatch.store import file
from wearwatch.store.state import owned_state

PUMP = "parts.pump.rate = 1"


@pytest.fixture
def read_only(state, monkeypatch):
    def refuse(path):
        raise OSError(errno.EROFS, "Read-only file system", str(path))

    monkeypatch.setattr(file, "open_file", refuse)


def hours_at_boot(path):
    with owned_state(path, unattended=True) as held:
        return Rig(PUMP, held).part().hours


def test_the_parts_keep_their_history(state, read_only):
    assert hours_at_boot(state) == approx(0.1)


def test_a_file_that_is_damaged_too_is_read_from_its_backup(state, read_only):
    state.write_bytes(bytes(1024) + state.read_bytes()[1024:])
    assert hours_at_boot(state) == approx(0.1)


def test_a_vehicle_with_no_file_yet_begins_in_memory(state, read_only):
    assert hours_at_boot(state.with_name("new.db")) == 0


def test_it_raises_an_alert_and_saves_old_and_new_running_once_the_disk_is_back(state, read_only, monkeypatch):
    with stepped_agent(PUMP, state, MIDNIGHT + DAY) as bench:
        bench.run(60, engine_speed=1200)
        monkeypatch.undo()
        bench.run(120)
    assert [(alert.subject, alert.level) for alert in bench.alerts] == [("disk", "service"), ("disk", "ok")]
    assert hours_at_boot(state) * 3600 == approx(360 + 60, abs=6)
