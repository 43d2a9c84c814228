"""A raised level falls on service, or after ten calm running hours, and for no other reason."""

from support.rig import Rig

GAUGED = "parts.pump.wear = { new = 3.2, limit = 2.2 }"


def watched_by_gauge():
    """A rig whose pump a workshop reading has put at `watch`."""
    rig = Rig(GAUGED)
    rig.drive(0.1, 20)
    rig.command("record", "pump", value=2.45)
    return rig


def test_workshop_readings_on_both_sides_of_a_limit_raise_one_alert():
    rig = watched_by_gauge()
    for value in 2.55, 2.45, 2.55:
        rig.command("record", "pump", value=value)
        assert rig.part().level == "watch"
    assert rig.levels() == ["watch"]


def test_a_second_good_reading_and_a_restart_do_not_begin_the_calm_hours_again():
    rig = watched_by_gauge()
    rig.command("record", "pump", value=2.55)
    rig.drive(6, 60)
    rig.command("record", "pump", value=2.56)
    rig.restart()
    rig.drive(3.8, 60)
    assert rig.levels() == ["watch"]
    rig.drive(0.4, 60)
    assert rig.levels() == ["watch", "ok"]


def test_withdrawing_a_mistyped_reading_clears_its_level_at_once():
    rig = Rig(GAUGED)
    rig.command("record", "pump", value=3.1)
    rig.command("record", "pump", value=1.3)
    rig.command("record", "pump", undo=True)
    assert rig.levels() == ["overdue", "ok"]


def test_a_service_of_another_part_leaves_the_level_raised():
    rig = watched_by_gauge()
    rig.restart(GAUGED + "\nparts.belt.rate = 0.001")
    rig.command("record", "pump", value=2.55)
    rig.command("service", "belt")
    assert (rig.levels(), rig.part().level) == (["watch"], "watch")
