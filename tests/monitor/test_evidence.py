"""A level rests on evidence: readings that stop, jump, wander or heal."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from support.rig import Rig
from wearwatch.errors import InputError

PERIOD = 50  # seconds between rows


def filter_rig(wear="new = 0, limit = 1", part=""):
    """A part whose signal is its δ."""
    return Rig(f"[parts.pump]\n{part}\nwear = {{ signal = 'air_filter_drop', {wear} }}")


def drive(rig, hours, reading=None, **signals):
    rig.drive(hours, PERIOD, air_filter_drop=reading, **signals)
    return rig.part()


def noisy(level, spread, seed=1):
    rng = np.random.default_rng(seed)
    return lambda hours: (level(hours) if callable(level) else level) + rng.normal(0, spread, hours.size)


def test_a_part_gauged_once_goes_on_by_its_guessed_life_but_no_further_than_watch():
    rig = Rig("[parts.pump]\nlife_hours = 10\nplaceholder = true\nwear = { new = 10, limit = 5 }")
    rig.command("service", "pump")
    rig.command("record", "pump", value=10)
    assert drive(rig, 25).consumed == approx(2.5, abs=0.01)
    assert rig.levels() == ["watch"]


def test_when_readings_stop_wear_keeps_its_own_pace_and_time_left_runs_down():
    rig = filter_rig("new = 0, limit = 1, window_hours = 1", "life_hours = 1000\nage_hours = 0")
    parts = [drive(rig, 30, lambda hours: hours / 50), drive(rig, 1), drive(rig, 9)]
    rig.restart()
    parts += [rig.part(), drive(rig, 12)]
    assert [part.consumed for part in parts] == approx([0.6, 0.62, 0.8, 0.8, 1.04], abs=0.03)
    assert parts[0].remaining_hours > parts[1].remaining_hours > parts[2].remaining_hours >= parts[4].remaining_hours
    assert [part.doubt is not None for part in parts] == [False, False, True, True, True]
    assert rig.levels() == ["watch", "service", "overdue"]
    assert rig.monitor.parts["pump"].curve()[-1] == approx((30, 0.6), abs=0.03)


def test_its_own_pace_is_a_guess_for_longer_than_it_was_watched():
    rig = filter_rig("new = 0, limit = 1, window_hours = 1")
    drive(rig, 25, lambda hours: hours / 100)
    assert (drive(rig, 90).consumed, rig.levels()) == (approx(1.15, abs=0.05), ["watch"])


def test_a_reading_is_overdue_by_the_signals_own_habit_and_a_lasting_doubt_is_an_alert():
    rig = filter_rig("new = 0, limit = 1, when = 'vehicle_speed > 60'")
    for town_hours in 1.5, 4, 8:
        drive(rig, 0.2, 0.1, vehicle_speed=70)
        assert drive(rig, town_hours, 0.1, vehicle_speed=20).doubt is None
        rig.restart()
    drive(rig, 0.2, 0.1, vehicle_speed=70)
    assert "No reading for 26 h" in drive(rig, 26, 0.1, vehicle_speed=20).doubt
    assert rig.alerts == []
    drive(rig, 9, 0.1, vehicle_speed=20)
    assert drive(rig, 0.2, 0.1, vehicle_speed=70).doubt is None
    assert [(alert.kind, alert.subject, alert.level) for alert in rig.alerts] == [
        ("agent", "pump_reading", "watch"),
        ("agent", "pump_reading", "ok"),
    ]


def test_a_gauge_reading_is_overdue_by_the_workshops_habit():
    rig = Rig("parts.pump.wear = { new = 10, limit = 5 }\nsystems.all.series = ['pump']")
    for _ in range(2):
        rig.command("record", "pump", value=10)
        drive(rig, 40)
    assert (rig.part().doubt, rig.report().systems["all"].level) == (None, "ok")
    assert "Gauge it again" in drive(rig, 85).doubt
    assert rig.report().systems["all"].level == "unknown"


@pytest.mark.parametrize(("worn", "level"), [(1.1, "overdue"), (0.8, "watch"), (0.6, "ok")])
def test_a_filter_that_tears_keeps_its_wear_until_it_is_serviced(worn, level):
    rig = filter_rig(part="life_hours = 1e6")
    drive(rig, 6, worn)
    drive(rig, 8, 0)
    rig.restart()
    part = drive(rig, 8, 0)
    assert (part.level, part.consumed, part.wear.value) == (level, approx(worn, abs=0.06), 0)
    assert "Was it changed" in part.doubt

    rig.command("service", "pump")
    part = drive(rig, 1, 0)
    assert (part.level, part.doubt, rig.levels("pump_reading")) == ("ok", None, ["watch", "ok"])
    rig.command("service", "pump", undo=True)
    assert (rig.part().level, rig.part().doubt is None) == (level, False)


@pytest.mark.parametrize("release", ["a workshop reading", "a corrected limit"])
def test_people_can_overrule_a_level_that_stands(release):
    rig = filter_rig()
    drive(rig, 6, 0.95)
    assert drive(rig, 15, 0.3).level == "service"
    if release == "a workshop reading":
        rig.command("record", "pump", value=0.3)
    else:
        rig.restart("parts.pump.wear = { signal = 'air_filter_drop', new = 0, limit = 3 }")
    part = drive(rig, 11, 0.3)
    assert (part.level, part.doubt) == ("ok", None)


def test_a_slow_recovery_below_any_level_is_no_doubt():
    assert drive(filter_rig("new = 0, limit = 1, window_hours = 1"), 20, lambda hours: 0.6 - hours / 30).doubt is None


STRETCHES = st.lists(
    st.tuples(st.sampled_from([0.1, 2, 12]), st.none() | st.floats(-2, 3), st.floats(0, 1), st.booleans()), max_size=4
)


@settings(max_examples=15)
@given(
    STRETCHES,
    st.sampled_from(["", "life_hours = 100", "life_hours = 9\nplaceholder = true"]),
    st.sampled_from([0.1, 0.5]),
)
def test_no_stream_of_readings_takes_a_part_from_service_to_ok(stretches, life, quantile):
    rig = filter_rig(f"new = 0, limit = 1, window_hours = 1, quantile = {quantile}", life)
    assert drive(rig, 1.2, 0.95).level == "service"
    for hours, level, spread, restarts in [*stretches, (12, 0, 0, False)]:
        drive(rig, hours, None if level is None else noisy(level, spread))
        if restarts:
            rig.restart()
    assert set(rig.levels()) <= {"service", "overdue"}
    assert rig.part().doubt


@pytest.mark.parametrize(("age", "level"), [(110, "overdue"), (60, "watch"), (0, "ok")])
def test_a_new_learned_from_a_used_part_does_not_take_its_age_away(age, level):
    rig = filter_rig("new = 'learn', limit_ratio = 2", f"life_hours = 100\nage_hours = {age}")
    assert drive(rig, 15, 1).level == level
    rig.command("service", "pump")
    assert drive(rig, 15, 1).consumed == 0


def test_wear_that_is_measured_adds_to_the_age_at_which_new_was_learned():
    rig = filter_rig("new = 'learn', limit_ratio = 2", "life_hours = 1000\nage_hours = 500")
    drive(rig, 2, 1)
    part = drive(rig, 6, 1.3)
    assert (part.consumed, part.basis) == (approx(0.8, abs=0.01), "measured")


def test_a_part_is_not_ok_while_there_is_nothing_to_compare_it_with():
    rig = filter_rig("new = 'learn', limit_ratio = 2")
    assert "still learning" in drive(rig, 0.5, 1).reason
    assert drive(rig, 1, 1).level == "ok"


@pytest.mark.parametrize("sound_hours", [50, 20], ids=["later", "while learning"])
def test_a_large_step_that_lasts_is_believed_within_hours_and_after_a_restart(sound_hours):
    rig = filter_rig("new = 'learn', limit_ratio = 0.6, window_hours = 40, quantile = 0.9")
    drive(rig, sound_hours, noisy(0.3, 0.02))
    drive(rig, 1, 0.05)  # a loose plug
    drive(rig, 6, noisy(0.3, 0.02))
    assert rig.alerts == []
    assert drive(rig, 6, noisy(0.05, 0.005)).level == "overdue"
    rig.restart()
    assert drive(rig, 0.1, 0.05).wear.value == approx(0.05, abs=0.02)


def test_a_spell_no_worse_than_the_usual_ones_is_no_step():
    rig = filter_rig("new = 0.3, limit = 0.2, window_hours = 20, quantile = 0.9")
    drive(rig, 30, lambda hours: np.where(hours % 6 < 2, 0.3, 0.12))  # a bus that runs empty, then full
    assert (drive(rig, 6, 0.12).consumed, rig.alerts) == (0, [])


def test_one_small_step_is_neither_a_trend_nor_a_pace():
    rig = filter_rig("new = 0, limit = 1, window_hours = 10")
    drive(rig, 25, noisy(0, 0.05))
    for _ in range(3):
        part = drive(rig, 5, noisy(0.35, 0.05))
        assert part.remaining_hours is None or part.remaining_hours > 200
    assert drive(rig, 40).consumed == approx(0.35, abs=0.06)


@pytest.mark.parametrize(("consumed", "hours"), [(1, 20), (2, 5), (9, 2)])
def test_a_level_waits_for_evidence_and_less_for_a_grosser_reading(consumed, hours):
    rig = filter_rig("new = 0, limit = 1, window_hours = 20")
    part = drive(rig, hours - 0.5, consumed)
    assert (part.level, "more of running is needed" in part.reason) == ("unknown", True)
    assert drive(rig, 1, consumed).level == "overdue"


@pytest.mark.parametrize(("first", "later", "consumed"), [(95, 85, 0.5), (70, 70, 1.5), (110, 100, 0)])
def test_new_between_bounds_what_is_learned(first, later, consumed):
    rig = filter_rig("new = 'learn', new_between = [85, 100], limit = 75, window_hours = 1")
    drive(rig, 1, first)
    assert drive(rig, 1, later).consumed == approx(consumed)


@pytest.mark.parametrize(("reading", "consumed", "limit"), [(13.5, 0.5, 13), (15.5, 0.75, 16)])
def test_a_part_with_two_limits_wears_towards_either(reading, consumed, limit):
    part = drive(filter_rig("new = 14, limit = [13, 16]"), 0.1, reading)
    assert (part.consumed, part.wear.limit, part.wear.unit) == (approx(consumed), limit, "kPa")


@pytest.mark.parametrize(
    ("wear", "words"),
    [
        ("new = 1, limit = [2, 3]", "between its two numbers"),
        ("new = 1, limit = [0, 2, 3]", "two numbers, the lower one first"),
        ("new = 1, limit = 2, new_between = [0, 1]", 'needs new = "learn"'),
        ("new = 'learn', limit = 2, new_between = [1, 3]", "outside new_between"),
        ("new = 'learn', limit = 2, new_between = 1", "must be a list"),
    ],
)
def test_bounds_that_make_no_sense_are_refused(wear, words):
    with pytest.raises(InputError, match=words):
        filter_rig(wear)
