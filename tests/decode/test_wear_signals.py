"""The fleet interface's messages, the PIDs that measured parts need, and the signals that stand in for others."""

import pytest

from support.decoding import answer, decoder, field, j1939, message_lines, signal_line, timed, values

TACHOGRAPH, WHEELS = 65132, 65265


@pytest.mark.parametrize(
    ("pgn", "data", "expected"),
    [
        (61440, "FF55FFFFFFFFFFFF", {"retarder_torque": -40}),
        (61441, "FF32FFFFFFFFFFFF", {"brake_pedal": 20}),
        (61445, "FFFFFF7CFFFFFFFF", {"gear": -1}),
        (64606, "E6FFFFFFFFFFFFFF", {"traction_battery_health": 92}),
        (64695, "204EFFFFFFFFFFFF", {"traction_battery_charge": 50}),
        (64891, "2D6EFFFFFFFFFFFF", {"dpf_soot_load": 45, "dpf_ash_load": 110}),
        (64933, "F73CDFFFFFFFFFFF", {"door_1_open": 1, "door_2_open": 0, "door_3_open": 0, "door_4_open": 1}),
        (65102, "F2FFFFFFFFFFFFFF", {"door_position": 2}),
        (65110, "7DFFFFFFFFFFFFFF", {"def_level": 50}),
        (65136, "FFFF0807FFFFFFFF", {"vehicle_weight": 18000}),
        (65198, "FFFF6E64FFFFFFFF", {"brake_air_pressure_1": 880, "brake_air_pressure_2": 800}),
        (65198, "FFFF6EFEFFFFFFFF", {"brake_air_pressure_1": 880}),
        (65216, "FF1B7DFFFFFFFFFF", {"service_distance": -500}),
        (65237, "401FFDFFFFFFFFFF", {"alternator_speed": 4000, "alternator_status": 1}),
        (65258, "1FD859FFFFFFFFFF", {"axle_weight_2": 11500}),
        (65268, "13C8FFFFFFFFFFFF", {"tyre_pressure_2_4": 800}),
        (65268, "FFC8FFFFFFFFFFFF", {}),
    ],
)
def test_a_fleet_interface_message(pgn, data, expected):
    heard = values(decoder().decode(timed(j1939(pgn, bytes.fromhex(data)))))
    assert {name: value for name, [value] in heard.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ("41 03 0200 51 04", {"fuel_system_status": 2, "fuel_type": 4}),
        ("41 08 90 09 70", {"short_fuel_trim_bank_2": 12.5, "long_fuel_trim_bank_2": -12.5}),
        ("41 5B 33 B2 CC", {"traction_battery_charge": 20, "traction_battery_health": 80}),
        ("41 9A 06 00 6200 0010", {"traction_battery_voltage": 392}),
        ("41 9A 01 00 FFFF 0000", {}),
        ("41 67 03 82 50", {"coolant_sensor_1": 90, "coolant_temperature": 90}),
        ("41 67 02 00 50", {}),
        ("62 F40C 1AF8 F40D 3C", {"engine_speed": 1726, "vehicle_speed": 60}),
    ],
)
def test_an_obd_answer(payload, expected):
    heard = values(decoder().decode(timed(*answer(payload))))
    assert {name: value for name, [value] in heard.items()} == pytest.approx(expected)


def test_the_tachograph_stands_in_until_the_wheels_are_heard_whatever_their_address():
    tachograph = j1939(TACHOGRAPH, field(6, 2, 60 * 256), sender=0x17)
    absent, wheels = (j1939(WHEELS, field(1, 2, raw), sender=0x31) for raw in (0xFFFF, 58 * 256))
    listener = decoder()
    listener.want(["vehicle_speed"])
    frames = timed(absent, tachograph, wheels, tachograph, wheels)
    assert values(listener.decode(frames)) == {"vehicle_speed": [60, 58, 58]}


def test_pid_67_gives_way_to_pid_05_from_any_ecu():
    frames = timed(*answer("41 05 7D", 0x7E9), *answer("41 67 01 82 00", 0x7E8))
    assert values(decoder().decode(frames))["coolant_temperature"] == [85]


def test_a_users_signal_keeps_its_name_and_unit_against_a_built_in_one():
    listener = decoder(message_lines(256, "Body", signal_line("brake_pedal", unit="mm")))
    listener.want(["brake_pedal"])
    assert values(listener.decode(timed(j1939(61441, field(1, 1, 50)), (256, b"\x07")))) == {"brake_pedal": [7]}
    assert listener.units["brake_pedal"] == "mm"
