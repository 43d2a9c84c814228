"""How far back the report looks when it asks how the vehicle is used now."""

import math

import pytest
from pytest import approx

from support.rig import DAY, MIDNIGHT, Rig

ROAD = 'regimes.road = { default = "average", when.critical = "shake > 1" }\n'


@pytest.mark.parametrize(("days_ago", "hours_per_day"), [(28, 2 / 28), (29, 1)])
def test_hours_per_day_looks_back_four_weeks(days_ago, hours_per_day):
    rig = Rig("parts.pump.rate = 0.001")
    for day in 0, days_ago - 1, days_ago:
        rig.now = MIDNIGHT + day * DAY
        rig.drive(1, 20)
    assert rig.report().hours_per_day == approx(hours_per_day, rel=0.01)


def test_the_recent_mix_fades_over_200_running_hours():
    rig = Rig(ROAD + "parts.pump.rate.road = { average = 0.0001, critical = 0.01 }")
    rig.drive(10, 20, shake=2)
    rig.now += DAY
    rig.drive(30, 20, shake=0)
    critical, average = math.exp(-30 / 200) - math.exp(-40 / 200), 1 - math.exp(-30 / 200)
    rate = (0.01 * critical + 0.0001 * average) / (critical + average)
    for _ in "before a restart", "and after":
        assert rig.part().remaining_hours == approx((1 - rig.part().consumed) / rate, rel=0.002)
        rig.restart()


@pytest.mark.parametrize(
    ("life", "assumed"),
    [("rate = 1e-4", 0), ("rate.road = { average = 1e-4, critical = 2e-4 }", 300), ("life_km = 1e5", 300)],
)
def test_hours_from_before_the_agent_are_assumed_where_the_road_or_the_speed_matters(life, assumed):
    rig = Rig(f"{ROAD}[parts.pump]\nage_hours = 300\n{life}")
    assert (rig.part().hours, rig.part().assumed_hours) == (300, assumed)
