"""The chart module's axes and layers, read back as XML."""

import math
from datetime import UTC, datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest

from wearwatch.charts import Axis, Band, Line, Mark, Threshold, Tick, date_axis, draw, number_axis

X, Y = Axis(10, 20), Axis(-1, 1)


def drawn(layer, tag):
    return [element.attrib for element in ElementTree.fromstring(draw(X, Y, [layer])).iter(tag)]


def labels(axis):
    return [tick.label for tick in axis.ticks]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (0.3, 0.7, "0.3 0.4 0.5 0.6 0.7"),
        (-12, 31, "-20 -10 0 10 20 30 40"),
        (650, 2100, "500 1,000 1,500 2,000 2,500"),
        (0, 0, "0 0.2"),
        (24, 24, "20 25"),
    ],
)
def test_a_number_axis_covers_its_range_in_round_steps(low, high, expected):
    assert labels(number_axis(low, high)) == expected.split()


def test_a_date_axis_over_a_minute_shows_seconds():
    first = datetime(2025, 3, 10, 7, 20, 5, tzinfo=UTC).timestamp()
    assert labels(date_axis(first, first + 60, UTC)) == ["07:20:15", "07:20:30", "07:20:45", "07:21:00"]


def test_dates_stand_at_midnight_across_a_change_to_summer_time():
    zone = ZoneInfo("Europe/Budapest")
    axis = date_axis(*(datetime(2025, 3, day, 12, tzinfo=zone).timestamp() for day in (27, 31)), zone)
    assert [tick.value for tick in axis.ticks] == [datetime(2025, 3, d, tzinfo=zone).timestamp() for d in range(28, 32)]


def test_a_line_breaks_where_there_is_no_value_and_stays_inside_the_chart():
    [path] = drawn(Line([(10, -1), (12, 0), (13, None), (15, 0.5), (16, math.nan), (20, math.inf)]), "path")
    assert path["d"] == "M0 100 200 50h0M500 25h0M1000 0h0"


def test_a_band_goes_out_along_its_upper_edge_and_back_along_its_lower():
    [path] = drawn(Band([(10, 0.5), (20, 1)], [(10, 0), (20, -1)]), "path")
    assert path["d"] == "M0 25 1000 0 1000 100 0 50Z"


def test_thresholds_and_marks_stand_at_their_values():
    assert [line["y1"] for line in drawn(Threshold(0.5), "line")] == ["25.0%"]
    assert [line["x1"] for line in drawn(Mark(12), "line")] == ["20.0%"]
    assert [(symbol["x"], symbol["y"]) for symbol in drawn(Mark(12, -0.5), "rect")] == [("20.0%", "75.0%")]


@pytest.mark.parametrize("layer", [Threshold(1.5), Mark(9), Mark(21, 0), Line([(10, None)]), Band([], [])])
def test_what_is_empty_or_off_the_scale_is_not_drawn(layer):
    assert draw(X, Y, [layer]) == draw(X, Y, [])


def test_text_stays_text():
    text = '"><script>&amp;'
    axis = Axis(0, 1, [Tick(0, text)])
    layers = [Threshold(1, text, text), Mark(0, 0, text, text), Mark(0, None, text, text), Line([(0, 0)], text)]
    chart = ElementTree.fromstring(draw(axis, axis, layers, text))
    assert list(chart.itertext()) == [text] * 5
    assert chart.get("aria-label") == text
