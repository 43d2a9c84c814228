"""What the state file keeps through a power cut and a restore, and what it lets go."""

import pytest
from pytest import approx

from support.rig import Rig
from wearwatch.store.state import owned_state, shared_state

PUMP = "parts.pump.rate = 1"
SYNCHRONOUS_FULL = 2


@pytest.mark.parametrize("opened", [owned_state, shared_state])
def test_every_commit_waits_for_the_disk(state, opened):
    """A killed process leaves its writes in the kernel's cache, so no kill can show this: only a real power cut."""
    with opened(state) as held:
        [(synchronous,)] = held.db.execute("PRAGMA synchronous")
    assert synchronous >= SYNCHRONOUS_FULL


def test_a_restored_backup_repeats_no_sequence_number_that_was_sent_since(state):
    with owned_state(state) as held:
        before = Rig(PUMP, held)
        for _ in range(10):
            before.drive(0.1)
    state.write_bytes(bytes(1024) + state.read_bytes()[1024:])
    with owned_state(state) as held:
        after = Rig(PUMP, held)
    assert after.part().hours == approx(0.1)
    assert {alert.stream for alert in after.alerts} == {alert.stream for alert in before.alerts}
    assert min(alert.sequence for alert in after.alerts) > max(alert.sequence for alert in before.alerts)


def test_readings_that_have_left_the_window_are_deleted_and_no_others():
    wear = "wear = {{ signal = 'compression', new = 3.2, limit = 2.2, window_hours = {} }}"
    rig, counts = Rig(f"parts.pump.{wear.format(0.25)}\nparts.belt.{wear.format(100)}"), []
    for hour in range(6):
        rig.drive(1, 60, compression=lambda hours, hour=hour: 3.2 - 0.05 * (hour + hours))
        counts.append(dict(rig.state.db.execute("SELECT part, count(*) FROM readings GROUP BY part")))
    assert counts[-1]["pump"] < 2 * counts[0]["pump"]
    assert counts[-1]["belt"] > 5 * counts[0]["belt"]
    consumed = {name: part.consumed for name, part in rig.report().parts.items()}
    rig.restart()
    assert {name: part.consumed for name, part in rig.report().parts.items()} == approx(consumed)
