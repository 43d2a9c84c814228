"""What is booked, and what is said, when only some of the signals come."""

from pytest import approx

from support.rig import Rig


def test_a_true_condition_counts_although_an_earlier_one_cannot_be_told():
    rig = Rig("""
        regimes.road = { default = "average", when = { critical = "shake > 1", hilly = "slope > 5" } }
        parts.pump.rate.road = { average = 0.001, critical = 0.1, hilly = 0.01 }
    """)
    rig.drive(1, slope=8)
    assert rig.part().hours_by_regime["road"] == approx({"average": 0, "critical": 0, "hilly": 1}, abs=0.02)
    assert rig.part().assumed_hours == approx(0, abs=0.02)


def test_a_part_whose_new_value_leaves_no_way_to_the_limit_is_unknown_and_says_so():
    rig = Rig("parts.pump.wear = { signal = 'compression', new = 'learn', limit_ratio = 0.5 }")
    rig.drive(2, 20, compression=0)
    part = rig.part()
    assert "no way to its limit" in part.reason
    assert (part.level, part.consumed, part.wear) == ("unknown", None, None)


def test_such_a_part_is_judged_by_usage_if_it_has_a_rate():
    rig = Rig("parts.pump = { rate = 0.1, wear = { signal = 'compression', new = 'learn', limit_ratio = 0.5 } }")
    rig.drive(2, 20, compression=0)
    part = rig.part()
    assert (part.basis, part.consumed, part.wear) == ("usage", approx(0.2, abs=0.01), None)
