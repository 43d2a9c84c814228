"""GPS positions are never read, and what only sounds like one is."""

import pytest

from support.decoding import message_lines, signal_line
from wearwatch.decode.dbc import parse_dbc
from wearwatch.positions import is_position

POSITIONS = [
    'GPSLat : 0|32@1- (1E-007,0) [-180|180] "deg"',
    'gpslon : 0|16@1- (0.01,0) [0|0] ""',
    'Latitude : 0|32@1+ (1E-007,-210) [-210|211.108] "deg"',
    'Latitude_Seconds : 0|6@1+ (1,0) [0|59] "sec"',
    'Lat : 0|16@1- (0.003,0) [-90|90] "°"',
    'SysLong : 0|31@1- (1,0) [0|0] "mas"',
    'NavLat : 0|30@1- (1,0) [0|0] ""',
    'HomeLattDeg : 0|7@1+ (1,0) [0|127] "unitless"',
    'HomeLattFrct : 0|20@1+ (1E-006,0) [0|1.048575] "degrees"',
    'Ort_Laenge : 0|25@1+ (1e-05,0) [0|180] "Unit_DegreOfArc"',
    'FixY : 0|32@1- (1E-007,0) [-90|90] "deg"',
    'SPN584 : 0|32@1+ (1E-007,-210) [0|0] "deg"',
    'Northing : 0|32@1- (0.01,0) [0|0] "m"',
]
OTHERS = [
    'Lat_G : 0|16@1- (0.001,0) [-2|2] "g"',
    'Lat_G : 0|32@1- (1,0) [0|0] ""',
    'VehLong_A_Actl : 0|16@1- (0.01,0) [-20|20] "m/s^2"',
    'VehLat2_A_Actl : 0|13@1+ (0.01,-40) [0|0] ""',
    'ObjLongPos : 0|24@1+ (0.001,0) [0|0] "m"',
    'LatCtlPath_An : 0|11@1+ (0.0005,-0.5) [-0.5|0.5] "rad"',
    'LongPressTime : 0|32@1+ (1,0) [0|0] "ms"',
    'ElLongTerm : 0|24@1+ (0.1,0) [0|0] ""',
    'LongTripFuel : 0|32@1+ (0.5,0) [0|0] "L"',
    'LatitudeValid : 0|1@1+ (1,0) [0|1] ""',
    'LatitudeAccuracy : 0|8@1+ (0.1,0) [0|0] "m"',
    'PitchAngleExRange : 0|24@1+ (3.05176E-005,-250) [-250|252] "deg"',
    'GPS_Heading : 0|32@1+ (1E-005,0) [0|360] "deg"',
    'OilTemp : 0|32@1- (1E-005,0) [-90|90] "degC"',
    'IdleTime : 0|32@1+ (1E-005,0) [0|0] "min"',
]


def names(line, more=""):
    text = message_lines(256, "Fix", f" SG_ {line} Any\n", signal_line("other")) + more
    return [signal.name for signal in parse_dbc(text, "own.dbc").messages[0].signals]


@pytest.mark.parametrize("line", POSITIONS)
def test_a_position_is_left_out_and_named(line, caplog):
    assert names(line) == ["other"]
    assert caplog.messages == [f"own.dbc: left out as GPS positions, which are never read: Fix.{line.split()[0]}"]


@pytest.mark.parametrize("line", OTHERS)
def test_what_only_sounds_or_looks_like_a_position_is_read(line, caplog):
    assert names(line) == [line.split()[0], "other"] and not caplog.text


@pytest.mark.parametrize(("ends", "is_read"), [("-180|180", False), ("-20|20", True)])
def test_a_float_in_degrees_is_judged_by_its_range(ends, is_read):
    assert ("X" in names(f'X : 0|32@1- (1,0) [{ends}] "deg"', "SIG_VALTYPE_ 256 X : 1;")) == is_read


def test_a_heading_is_judged_by_its_unit_too():
    assert all(map(is_position, ["GPSLat", "gpslon", "Lat (deg)", "Long.", "Northing (m)", "Breitengrad"]))
    assert not any(map(is_position, ["Lat_G", "Lat (g)", "Long [m/s²]", "Long FT 1", "LongitudinalSlope"]))
