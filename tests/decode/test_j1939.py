import pytest

from support.decoding import (
    DM1,
    EEC1,
    VIN,
    codes,
    control,
    decoder,
    dm1,
    field,
    j1939,
    message_lines,
    rpm,
    signal_line,
    timed,
    transfer,
    values,
)
from wearwatch.blocks import Frame, pack
from wearwatch.decode.j1939_transport import MAX_SESSIONS

FOUR = dm1((100, 1), (110, 0), (520230, 31), (609, 9))
FOUR_CODES = ("SPN 100 FMI 1", "SPN 110 FMI 0", "SPN 520230 FMI 31", "SPN 609 FMI 9")
OTHERS = dm1((94, 18), (97, 15), (111, 17), (168, 4))


def heard(*messages, step=0.01):
    return decoder().decode(timed(*messages, step=step))


@pytest.mark.parametrize(
    ("name", "pgn", "payload", "value"),
    [
        ("engine_speed", 61444, field(3, 2, 9600), 1200),
        ("engine_torque", 61444, field(2, 1, 150), 25),
        ("starter_mode", 61444, field(6, 1, 0xF2), 2),
        ("engine_load", 61443, field(2, 1, 40), 40),
        ("vehicle_speed", 65265, field(1, 2, 0x3280), 50.5),
        ("engine_hours", 65253, field(0, 4, 200_000), 10_000),
        ("odometer", 65248, field(4, 4, 8000), 1000),
        ("odometer", 65217, field(0, 4, 200_000), 1000),
        ("coolant_temperature", 65262, field(0, 1, 130), 90),
        ("oil_temperature", 65262, field(2, 2, 373 * 32), 100),
        ("fuel_delivery_pressure", 65263, field(0, 1, 100), 400),
        ("oil_pressure", 65263, field(3, 1, 65), 260),
        ("crankcase_pressure", 65263, field(4, 2, 251 * 128), 1),
        ("fuel_filter_drop", 65276, field(2, 1, 10), 20),
        ("oil_filter_drop", 65276, field(3, 1, 10), 5),
        ("boost_pressure", 65270, field(1, 1, 60), 120),
        ("intake_temperature", 65270, field(2, 1, 75), 35),
        ("air_filter_drop", 65270, field(4, 1, 50), 2.5),
        ("barometric_pressure", 65269, field(0, 1, 202), 101),
        ("ambient_temperature", 65269, field(3, 2, 263 * 32), -10),
        ("battery_voltage", 65271, field(4, 2, 560), 28),
        ("key_switch_voltage", 65271, field(6, 2, 550), 27.5),
        ("fuel_rate", 65266, field(0, 2, 400), 20),
        ("rail_pressure", 65243, field(2, 2, 160 * 256), 160),
        ("dpf_drop", 64946, field(4, 2, 32), 3.2),
        ("air_spring_rear_left", 65112, field(4, 2, 5000), 500),
        ("brake_lining_rear1_right", 65196, field(3, 1, 125), 50),
        ("lateral_acceleration", 61449, field(5, 2, 16 * 2048), 0.313),
        ("longitudinal_acceleration", 61449, field(7, 1, 135), 1),
    ],
)
def test_each_parameter_decodes_and_its_unavailable_neighbours_do_not(name, pgn, payload, value):
    assert values(heard(j1939(pgn, payload, sender=23, priority=2))) == {name: [pytest.approx(value)]}


def test_error_and_not_available_are_no_samples():
    speeds = [j1939(EEC1, field(3, 2, raw)) for raw in (0xFAFF, 0xFB00, 0xFE00, 0xFFFF)]
    modes = [j1939(EEC1, field(6, 1, raw)) for raw in (13, 14, 15)]
    assert values(heard(*speeds, *modes)) == {"engine_speed": [8031.875], "starter_mode": [13]}


def test_other_protocols_with_similar_ids_give_nothing():
    id, data = rpm(1000)
    faults = dm1((100, 1))
    samples = heard(
        (id | 1 << 24, data),  # the other data page, which NMEA 2000 uses
        (id | 1 << 25, data),
        (id | 0xFF, data),
        j1939(DM1, faults, sender=0xFF),
        j1939(DM1, faults[:4]),
        j1939(DM1, faults[:6] + b"\x12\x34"),
        j1939(DM1, faults.ljust(16, b"\1")),
        control([32, 18, 0, 2], DM1),  # 18 bytes are not 2 packets
        *transfer(DM1, FOUR)[1:],
    )
    assert (samples.signals, samples.faults) == ({}, [])


@pytest.mark.parametrize("payload", [dm1(), b"\xff" * 8, bytes(8)])
def test_a_dm1_with_no_fault_is_an_empty_list(payload):
    assert codes(heard(j1939(DM1, payload, sender=11))) == [(11,)]


@pytest.mark.parametrize(("lamps", "red"), [(0x10, True), (0x45, False), (0xFF, False), (0xD3, True)])
def test_only_the_stop_lamp_is_red(lamps, red):
    [faults] = heard(j1939(DM1, dm1((102, 3), lamps=lamps))).faults
    assert (faults.codes, faults.red_lamp, faults.kind) == (("SPN 102 FMI 3",), red, "active")


def test_a_code_listed_many_times_counts_once():
    assert codes(heard(*transfer(DM1, dm1(*[(609, 9)] * 14)))) == [(0, "SPN 609 FMI 9")]


@pytest.mark.parametrize("order", ["0123", "00112233", "0213", "01213", "230123", "010123"])
@pytest.mark.parametrize("receiver", [255, 249])
def test_packets_may_repeat_swap_or_come_unannounced(order, receiver):
    frames = transfer(DM1, FOUR, receiver=receiver)
    assert codes(heard(*(frames[int(place)] for place in order))) == [(0, *FOUR_CODES)]


def test_senders_interleave():
    pairs = zip(transfer(DM1, FOUR), transfer(DM1, dm1(*[(789, 2)] * 4), sender=11), strict=True)
    assert codes(heard(*(frame for pair in pairs for frame in pair))) == [(0, *FOUR_CODES), (11, "SPN 789 FMI 2")]


def test_halves_of_two_messages_are_never_joined():
    first, second = transfer(DM1, FOUR), transfer(DM1, OTHERS)
    assert codes(heard(*first[:2], *second[1:])) == []
    assert codes(heard(*first[:2], control([32, 18, 0, 3], 65251), *second[2:])) == []


def test_a_cut_packet_is_not_filled_with_zeros():
    *frames, (id, data) = transfer(DM1, FOUR)
    assert codes(heard(*frames, (id, data[:3]))) == []
    assert codes(heard(*frames, (id, data[:5]))) == [(0, *FOUR_CODES)]


@pytest.mark.parametrize(("receiver", "gap", "lists"), [(255, 0.7, 1), (255, 0.8, 0), (249, 1.2, 1), (249, 1.3, 0)])
def test_transfers_time_out_in_log_time(receiver, gap, lists):
    assert len(heard(*transfer(DM1, FOUR, receiver=receiver), step=gap).faults) == lists


def test_a_receiver_may_hold_a_transfer_and_ask_for_a_packet_again():
    announcement, *packets = transfer(DM1, FOUR, receiver=249)
    wrong = transfer(DM1, OTHERS, receiver=249)[2]
    hold, again = control([17, 0], DM1, 249, 0), control([17, 2, 2], DM1, 249, 0)
    samples = heard(announcement, hold, hold, packets[0], wrong, again, *packets[1:], step=1)
    assert codes(samples) == [(0, *FOUR_CODES)]


@pytest.mark.parametrize(("ends", "pgn", "lists"), [((0, 249), DM1, 0), ((249, 0), DM1, 0), ((249, 0), VIN, 1)])
def test_either_end_may_abort_its_own_transfer(ends, pgn, lists):
    *frames, last = transfer(DM1, FOUR, receiver=249)
    assert len(heard(*frames, control([255], pgn, *ends), last).faults) == lists


def test_a_pause_forgets_half_a_transfer():
    listener, (*frames, last) = decoder(), transfer(DM1, FOUR)
    listener.decode(timed(*frames))
    listener.pause()
    assert listener.decode(timed(last, start=0.1)).faults == []


def test_transfers_past_the_limit_are_refused_until_the_open_ones_time_out(caplog):
    flood = [transfer(DM1, FOUR, sender=1, receiver=receiver)[0] for receiver in range(MAX_SESSIONS + 9)]
    listener = decoder()
    assert listener.decode(timed(*flood, *transfer(DM1, FOUR), step=0.001)).faults == []
    assert codes(listener.decode(timed(*transfer(DM1, FOUR), start=2))) == [(0, *FOUR_CODES)]
    assert len(caplog.records) == 1


@pytest.mark.parametrize(
    ("payload", "vin"),
    [
        (b"WWT00000TEST10000*", "WWT00000TEST10000"),
        (b"WWT00000TEST10000\x00\x9c\xff*", "WWT00000TEST10000"),
        (b"TRACTOR0042*\x01", "TRACTOR0042"),
        (b"00000000000000000*", None),
        (b"\xff" * 18, None),
    ],
)
def test_vin(payload, vin):
    assert heard(*transfer(VIN, payload)).vin == vin


def test_a_trailers_vin_does_not_replace_the_tractors():
    assert heard(*transfer(VIN, b"WWT00000TEST10000*"), *transfer(VIN, b"WWT0000TRAILER001*", 200)).vin[-1] == "0"


def test_a_users_signal_comes_from_long_messages_and_single_frames_in_time_order():
    dbc = message_lines(0x98FEE3FE, "EC1", signal_line("idle", "0|16@1+"), signal_line("torque", "152|16@1+"))
    long = (600).to_bytes(2, "little").ljust(19, b"\xff") + (2500).to_bytes(2, "little")
    frames = [*transfer(0xFEE3, long), j1939(0xFEE3, field(0, 2, 650))]
    samples = decoder(dbc).decode(pack([Frame(place / 8, *frame) for place, frame in enumerate(frames)]))
    assert values(samples) == {"idle": [600, 650], "torque": [2500]}
    assert samples.signals["idle"].time.tolist() == [3 / 8, 4 / 8]


def test_a_message_to_one_receiver_matches_whoever_that_is():
    dbc = message_lines(0x8C00FEFE, "TSC1", signal_line("mode", "0|2@1+"))
    frames = timed(j1939(0x000F, b"\x01", 3), j1939(0x0000, b"\x02", 3), j1939(0x0100, b"\x00", 3))
    assert values(decoder(dbc).decode(frames)) == {"mode": [1]}
