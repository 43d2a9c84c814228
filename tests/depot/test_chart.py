"""A vehicle's history chart."""

import re
from datetime import datetime

import pytest

from support.depots import DAY, life, report
from wearwatch.formatting import timestamp

START = datetime(2025, 3, 10, 7, 20).timestamp()


def chart(depot, *seconds, hours_per_day=0):
    for k, after in enumerate(seconds, 1):
        depot.hear(report("bus", k, k / 10, time=timestamp(START + after), hours_per_day=hours_per_day))
    return depot.get("/vehicle", id="bus").partition('<svg class="chart"')[2].partition("<figcaption")[0]


@pytest.mark.parametrize(
    ("seconds", "labels"),
    [
        (7000, ["Mon 08:00", "Mon 09:00"]),
        (4 * DAY, ["11 Mar", "12 Mar", "13 Mar", "14 Mar"]),
        (50 * DAY, ["20 Mar", "30 Mar", "09 Apr", "19 Apr", "29 Apr"]),
    ],
)
def test_labels_stand_on_round_times(depot, seconds, labels):
    texts = re.findall(r">([^<>]+)</text>", chart(depot, 0, seconds - 3600 * (seconds > DAY)))
    assert [text for text in texts if "%" not in text] == labels


def test_a_report_from_before_any_data_is_not_charted(depot):
    depot.hear(report("bus", 0, time=None))
    assert chart(depot, 0) == ""
    assert chart(depot, 0, DAY)


def test_the_line_at_the_end_of_life_stands_out(depot):
    svg = chart(depot, 0, DAY)
    [height] = re.findall(r'class="threshold[^>]* y1="([^"]+)"', svg)
    assert re.findall(rf'<text class="y"[^>]* y="{height}"[^>]*>([^<]+)', svg) == ["100 %"]


def test_the_forecast_reaches_the_limit_when_the_hours_run_out_and_a_service_is_marked(depot):
    depot.hear(life("bus", 0, 500, time=timestamp(START + 25 * DAY)))
    svg = chart(depot, 0, 50 * DAY, hours_per_day=16)  # 800 h are left, which is 50 days more
    assert re.findall(r'class="line forecast[^"]*" d="M([^h]*)', svg) == ["500 80 1000 0"]
    assert re.findall(r'service-mark" x1="([^"]*)"', svg) == ["25.0%"]
