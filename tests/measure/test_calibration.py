"""The suggested critical road, on modelled drives whose roads and speed law are known."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from support.physics import drive, measured
from wearwatch.blocks import Series
from wearwatch.measure.calibration import RoadCalibration

TIME = np.arange(4.0, 1800, 4)
STOP_AND_GO = 40 + 25 * np.sin(TIME / 9)


@cache
def readings(**road):
    return measured(drive(seconds=400, **road)[0])[0].signals


def made_up(vibration, kmh):
    vibration = vibration * np.random.default_rng(0).lognormal(0, 0.25, len(TIME))
    return {"vibration_rms": Series(TIME, vibration), "road_roughness": Series(TIME, vibration * np.sqrt(36 / kmh))}


def calibrated(*blocks):
    calibration = RoadCalibration()
    for block in blocks:
        calibration.add(block)
    return calibration


def test_the_threshold_parts_an_ordinary_road_from_one_a_class_worse():
    ordinary, worn = (readings(road=road)["road_roughness"].value for road in (1, 4))
    threshold = calibrated(readings(road=1)).threshold("road_roughness")
    assert threshold == approx(1.5 * np.median(ordinary), rel=0.03)
    assert np.mean(ordinary > threshold) < 0.02 and np.mean(worn > threshold) > 0.9
    assert calibrated(readings(road=1)).condition() == f"road_roughness > {threshold}"


def test_a_short_drive_gives_no_threshold():
    calibration = calibrated({name: series[:50] for name, series in readings(road=1).items()})
    assert calibration.threshold("road_roughness") is calibration.condition() is None


def test_senseless_readings_do_no_harm():
    wild = Series(np.array([500.0, 504, 508]), np.array([0, -1, 1e9]))
    calibration = calibrated(readings(road=1), {"road_roughness": wild, "vibration_rms": wild})
    assert calibration.condition() == calibrated(readings(road=1)).condition()


@pytest.mark.parametrize(("exponent", "signal"), [(0, "vibration_rms"), (0.5, "road_roughness"), (1, "road_roughness")])
def test_the_signal_suits_how_vibration_grows_with_speed(exponent, signal):
    calibration = calibrated(made_up(0.4 * (STOP_AND_GO / 36) ** exponent, STOP_AND_GO))
    assert calibration.speed_exponent.estimate()[0] == approx(exponent, abs=0.1)
    assert calibration.condition() == f"{signal} > {calibration.threshold(signal)}"


def test_rough_town_roads_and_a_smooth_highway_are_not_blamed_on_the_scaling():
    kmh = np.where(TIME < 900, 0.6 * STOP_AND_GO, 90)
    signals = made_up(np.where(TIME < 900, 0.6, 0.25) * np.sqrt(kmh / 36), kmh)
    assert np.polyfit(np.log(kmh), np.log(signals["vibration_rms"].value), 1)[0] < 0.1
    assert calibrated(signals).condition().startswith("road_roughness")


def test_a_steady_speed_says_nothing_of_the_exponent():
    assert calibrated(made_up(0.4, 50)).speed_exponent.estimate() is None


def test_the_estimate_does_not_depend_on_where_blocks_are_cut():
    signals = made_up(0.4, STOP_AND_GO)
    blocks = [{name: series[at : at + 5] for name, series in signals.items()} for at in range(0, len(TIME), 5)]
    assert calibrated(*blocks).speed_exponent.estimate() == calibrated(signals).speed_exponent.estimate()
