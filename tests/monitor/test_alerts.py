"""Levels, fault codes and notices: each is said once."""

import numpy as np

from support.rig import Rig
from wearwatch.blocks import FaultList, Notice

WEAR = "parts.pump.wear = { signal = 'compression', new = 3.2, limit = 2.2, window_hours = 0.1 }"


def test_each_level_is_raised_once_in_order_and_not_again_after_a_restart():
    rig = Rig("parts.pump.rate = 0.1")
    for _ in range(12):
        rig.drive(1)
        rig.restart()
    assert [(alert.level, round(alert.consumed, 2)) for alert in rig.alerts] == [
        ("watch", 0.7),
        ("service", 0.9),
        ("overdue", 1),
    ]
    assert [alert.sequence for alert in rig.alerts] == sorted({alert.sequence for alert in rig.alerts})
    assert rig.alerts[0].message == (
        "Pump: at least 70 % of its life is used, after 7 h. At most 3 h of running left. Plan an inspection."
    )


def test_a_level_does_not_flap_and_falls_after_ten_hours_well_clear():
    rig = Rig(WEAR)
    rig.drive(30, 20, compression=lambda hours: np.where(hours % 6 < 1, 2.45, 2.55))
    assert rig.levels() == ["watch"]
    rig.drive(15, 20, compression=2.6)  # under its threshold, but not well clear
    rig.drive(9.5, 20, compression=2.7)
    assert rig.levels() == ["watch"]
    rig.drive(1, 20, compression=2.7)
    assert rig.levels() == ["watch", "ok"]


def test_an_unknown_condition_neither_raises_nor_clears():
    rig = Rig(WEAR + "\nparts.pump.rate = 0.1\nalerts = { watch = 'wear.value < 3', service = '0', overdue = '0' }")
    rig.drive(1)
    assert (rig.part().level, rig.alerts) == ("ok", [])
    rig.drive(1, compression=2.9)
    rig.restart("parts.pump.rate = 0.1\nalerts = { watch = 'wear.value < 3', service = '0', overdue = '0' }")
    rig.drive(12, 20)
    assert rig.levels() == ["watch"]


def test_a_part_may_have_rules_of_its_own():
    rig = Rig("parts.belt.rate = 0.1\nparts.pump = { rate = 0.1, alerts.service = 'failure_probability > 0.1' }")
    rig.drive(2)
    assert (rig.levels("belt"), rig.levels("pump")) == ([], ["service"])


def test_a_guessed_life_never_goes_above_watch_but_a_measurement_does():
    rig = Rig(WEAR + "\nparts.pump.rate = 1\nparts.pump.placeholder = true")
    rig.drive(3)
    assert rig.levels() == ["watch"]
    rig.drive(0.1, compression=2.0)
    assert rig.levels() == ["watch", "overdue"]


def test_a_system_follows_its_parts():
    rig = Rig(
        "parts = { a.rate = 0.5, b.rate = 0.01 }\nsystems = { both.series = ['a', 'b'], either.parallel = ['a', 'b'] }"
    )
    rig.drive(1.5)
    rig.restart()
    assert (rig.levels("both"), rig.levels("either")) == (["watch"], [])
    rig.command("service", "a")
    assert rig.levels("both") == ["watch", "ok"]


def test_dropping_a_part_clears_its_alert():
    rig = Rig("parts.pump.rate = 1")
    rig.drive(0.8)
    rig.restart("parts.belt.rate = 1")
    rig.restart()
    assert rig.levels() == ["watch", "ok"]


CODE = "SPN 100 FMI 1"


def test_a_fault_is_not_repeated_at_each_ignition_and_clears_only_when_left_out_for_a_running_hour():
    rig = Rig("")
    for _ in range(3):
        rig.hear(FaultList(rig.now, 0, ()), FaultList(rig.now, 0, (CODE,)))
        rig.drive(2)  # the sender is silent
        rig.restart()
    rig.hear(FaultList(rig.now, 3, ()))
    assert (rig.levels(CODE), [fault.code for fault in rig.report().faults]) == (["watch"], [CODE])
    rig.hear(FaultList(rig.now, 0, ()))
    rig.drive(0.9)
    rig.drive(5, engine_speed=0)
    rig.hear(FaultList(rig.now, 0, ()))
    assert (rig.levels(CODE), rig.report().faults) == (["watch"], [])
    rig.drive(0.2)
    rig.hear(FaultList(rig.now, 0, ()))
    assert rig.levels(CODE) == ["watch", "ok"]


def test_a_red_lamp_raises_a_fault_and_an_ignored_one_raises_nothing():
    rig = Rig("alerts.ignore_faults = ['spn 609  fmi 9']")
    for red in False, True, False:
        rig.hear(FaultList(rig.now, 0, (CODE, "SPN 609 FMI 9"), red))
    assert [(alert.subject, alert.level) for alert in rig.alerts] == [(CODE, "watch"), (CODE, "service")]
    assert "oil pressure" in rig.alerts[0].message.lower()
    assert len(rig.report().faults) == 2


def test_a_list_of_pending_codes_does_not_clear_a_stored_one():
    rig = Rig("")
    rig.hear(FaultList(rig.now, 2024, ("P0301",), kind="stored"))
    for _ in range(3):
        rig.drive(1)
        rig.hear(FaultList(rig.now, 2024, (), kind="pending"))
    assert rig.levels("P0301") == ["watch"]


def test_a_notice_is_an_alert_only_when_its_level_changes():
    rig = Rig("")
    for level in "ok", "watch", "watch", "ok", "ok":
        rig.monitor.notice(Notice(rig.now, "sensor", level, "Words."))
        rig.persistent.save()
        rig.restart()
    assert rig.levels("sensor") == ["watch", "ok"]
