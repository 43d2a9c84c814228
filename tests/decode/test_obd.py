import pytest

from support.decoding import answer, codes, decoder, timed, values
from wearwatch.blocks import EXTENDED

ENGINE_29 = EXTENDED | 0x18DAF110
VIN = b"\x49\x02\x01WWT00000TEST10000"


def heard(*frames, step=0.01):
    return decoder().decode(timed(*frames, step=step))


@pytest.mark.parametrize(
    ("record", "name", "value"),
    [
        ("04 33", "engine_load", 20),
        ("05 82", "coolant_temperature", 90),
        ("06 90", "short_fuel_trim", 12.5),
        ("07 70", "long_fuel_trim", -12.5),
        ("0A 64", "fuel_delivery_pressure", 300),
        ("0B 64", "manifold_pressure", 100),
        ("0C 1AF8", "engine_speed", 1726),
        ("0D FF", "vehicle_speed", 255),
        ("0F 1E", "intake_temperature", -10),
        ("10 01F4", "air_flow", 5),
        ("11 FF", "throttle_position", 100),
        ("1F 0100", "seconds_since_start", 256),
        ("23 2710", "rail_pressure", 100),
        ("2F 33", "fuel_level", 20),
        ("33 65", "barometric_pressure", 101),
        ("42 36B0", "battery_voltage", 14),
        ("46 3C", "ambient_temperature", 20),
        ("5C 8C", "oil_temperature", 100),
        ("5E 0064", "fuel_rate", 5),
        ("7A 01 FF9C 0000 0000", "dpf_drop", -1),
        ("7F 07 0036EE80 00000001 00000002", "engine_hours", 1000),
        ("A6 0012D687", "odometer", 123_456.7),
    ],
)
def test_each_pid_decodes(record, name, value):
    assert values(heard(*answer("41" + record))) == {name: [pytest.approx(value)]}


@pytest.mark.parametrize("payload", ["41 0CFFFF 0D00", "62 F40CFFFF F40D00"])
def test_an_engine_speed_of_all_ones_is_no_sample(payload):
    assert values(heard(*answer(payload))) == {"vehicle_speed": [0]}


@pytest.mark.parametrize("id", [0x7E8, 0x7EF, ENGINE_29])
def test_several_pids_in_one_answer_with_others_between(id):
    samples = heard(*answer("41 0C1AF8 00BE3EB813 0D24 6D" + "0C" * 11 + "0582", id))
    assert values(samples) == {"engine_speed": [1726], "vehicle_speed": [36], "coolant_temperature": [90]}


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ("41 0D24 F0 0582", {"vehicle_speed": [36]}),  # nothing tells how long PID F0 is
        ("41 0D24 0C1A", {"vehicle_speed": [36]}),
        ("41 56800D 0D24", {"vehicle_speed": [36]}),  # a trim with its second byte
        ("41 5680 0D24", {"vehicle_speed": [36]}),
        ("41 7F 06" + "00" * 12, {}),  # total run time is not supported
    ],
)
def test_only_what_is_certain_is_read(payload, expected):
    assert values(heard(*answer(payload))) == expected


def test_a_can_fd_answer():
    frame = bytes.fromhex("00 08 41 0C1AF8 0D24 0582 5555")
    assert values(heard((0x7E8, frame)))["coolant_temperature"] == [90]


def test_requests_refusals_and_other_uds_answers_give_nothing():
    samples = heard(
        (0x7DF, bytes.fromhex("02010C5555555555")),
        (0x7E0, bytes.fromhex("04410C1AF8555555")),
        (0x7E8, bytes.fromhex("04410C1A")),
        *answer("7F 01 12"),
        *answer("62 F10C 1AF8"),
        *answer("62 F40C 1A"),
        *answer("59 02 FF 030100 2F"),
        *answer(b"\x62\xf1\x90WWT00000TEST10000"),
    )
    assert (samples.signals, samples.faults, samples.vin) == ({}, [], None)


def test_of_two_ecus_the_lower_one_gives_the_signal():
    assert values(heard(*answer("410D24"), *answer("410D30", 0x7E9), *answer("410D25"))) == {"vehicle_speed": [36, 37]}


def test_fault_codes_with_their_kind_and_source():
    samples = heard(*answer("43 04 0301 4123 9ABC C100"), *answer("47 01 20EE", ENGINE_29), *answer("43 00", 0x7E9))
    assert codes(samples) == [(2024, "P0301", "C0123", "B1ABC", "U0100"), (0x10, "P20EE"), (2025,)]
    assert [faults.kind for faults in samples.faults] == ["stored", "pending", "stored"]


def test_fault_codes_and_the_vin_as_uds_gives_them():
    faults = answer("5942 33 FF 1E 04  02 030100 2F  02 017100 24  02 C10087 08")
    samples = heard(*faults, *answer("5942 33 FF 1E 04", 0x7E9), *answer(b"\x62\xf8\x02WWT00000TEST10000"))
    assert codes(samples) == [(2024, "P0301", "U0100"), (2024, "P0301", "P0171"), (2025,), (2025,)]
    assert [faults.kind for faults in samples.faults] == ["stored", "pending"] * 2
    assert samples.vin == "WWT00000TEST10000"


@pytest.mark.parametrize("payload", ["5942 33 FF 1E", "5942 33 FF 1E 04 02 0301", "5942 33 FF 1E 02 02 030100 2F"])
def test_a_uds_list_that_is_cut_or_holds_j1939_codes_is_no_list(payload):
    assert heard(*answer(payload)).faults == []


@pytest.mark.parametrize("payload", ["43", "43 02 0301", "43 0133 0000 0000", "43 00 0301"])
def test_a_list_that_disagrees_with_its_count_is_no_list(payload):
    assert heard(*answer(payload)).faults == []


def test_misfires_by_cylinder():
    results = [
        "A1 0C 24 0063 0000 FFFF",
        "A2 0B 24 0003 0000 FFFF",
        "A2 0C 24 0102 0000 FFFF",
        "A7 0C 24 0000 0000 FFFF",
    ]
    expected = {"mean_misfires_cylinder_1": [3], "misfires_cylinder_1": [258], "misfires_cylinder_6": [0]}
    assert values(heard(*answer("46" + "".join(results)))) == expected


@pytest.mark.parametrize(
    ("order", "step", "whole"),
    [
        ("012", 0.01, True),
        ("001122", 0.01, True),
        ("12012", 0.01, True),
        ("02", 0.01, False),
        ("021", 0.01, False),
        ("012", 3, False),
    ],
)
def test_a_vin_needs_all_its_frames_in_order_and_in_time(order, step, whole):
    frames = answer(VIN)
    assert heard(*(frames[int(place)] for place in order), step=step).vin == ("WWT00000TEST10000" if whole else None)


def test_long_answers_from_two_ecus_interleave_and_their_numbering_wraps():
    def listing(first, id):
        return answer(bytes([0x43, 60]) + b"".join((first + n).to_bytes(2) for n in range(60)), id)

    pairs = zip(listing(0x100, 0x7E8), listing(0x700, 0x7E9), strict=True)
    lists = heard(*(frame for pair in pairs for frame in pair)).faults
    assert [(len(faults.codes), faults.codes[-1]) for faults in lists] == [(60, "P013B"), (60, "P073B")]


def test_only_wanted_pids_are_asked_for():
    listener = decoder()
    listener.want(["engine_speed", "engine_hours", "oil_pressure", "misfires_cylinder_1"])
    assert listener.obd_pids() == [0x0C, 0x7F]
