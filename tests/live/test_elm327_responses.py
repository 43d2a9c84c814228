import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearwatch.blocks import EXTENDED
from wearwatch.sources.live.elm327_responses import parse_response

VIN = ["7E8#1014490201314434", "7E8#2147503030523535", "7E8#2242313233343536"]


def frames(printed):
    return [f"{frame_id & ~EXTENDED:X}#{data.hex().upper()}" for frame_id, data in parse_response(printed).frames]


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        (b"7E804410C1AF8\r\r>", ["7E8#04410C1AF8"]),
        (
            b"010C\r\nSEARCHING...\r\n7E8 04 41 0C 1A F8 \r\n7e9 04 41 0c 1a f0 \r\n\r\n>",
            ["7E8#04410C1AF8", "7E9#04410C1AF0"],
        ),
        (b"SEARCHING...7E8\x0003410D32\r>", ["7E8#03410D32"]),
        (b"18 DA F1 10 03 41 0D 32\r\r>", ["18DAF110#03410D32"]),
        (b"7E8 10 14 49 02 01 31 44 34\r7E8 21 47 50 30 30 52 35 35\r7E8 22 42 31 32 33 34 35 36\r\r>", VIN),
        (b"014\r0: 49 02 01 31 44 34\r1: 47 50 30 30 52 35 35\r2: 42 31 32 33 34 35 36\r\r>", VIN),
        (b"41 0D 32\r41 0D 33\r\r>", ["7E8#03410D32", "7E9#03410D33"]),
        (b"BUS INIT: ...OK\r48 6B 10 41 0D 32 43\r\r>", ["18DAF110#03410D32"]),
        (b"83 F1 11 41 0D 32 05\r\r>", ["18DAF111#03410D32"]),
        (b"83 F1 11 41 0D 32\r\r>", ["18DAF111#03410D32"]),
        (b"48 6B 10 41 00 BE 3E B8 11\r\r>", ["18DAF110#064100BE3EB811"]),
        (b"48 6B 10 43 01 33 00 00 00 00\r\r>", ["18DAF110#0443010133"]),
        (b"83 F1 11 7F 01 22 27\r\r>", ["18DAF111#037F0122"]),
        (b"7F 01 22\r\r>", ["7E8#037F0122"]),
        (b"22F40D\r62 F4 0D 32\r\r>", ["7E8#0462F40D32"]),
        (b"48 6B 10 43 01 33 00 00 00 00 3A\r\r>", ["18DAF110#0443010133"]),
        (b"48 6B 10 43 00 00 00 00 00 00 06\r\r>", ["18DAF110#024300"]),
        (
            b"486B104301330301042062\r486B104301710000000078\r\r>",
            ["18DAF110#100A430401330301", "18DAF110#2104200171000000"],
        ),
    ],
)
def test_answers_become_frames(printed, expected):
    assert frames(printed) == expected


@pytest.mark.parametrize(
    "line",
    [
        b"NO DATA",
        b"SEARCHING...\rUNABLE TO CONNECT",
        b"CAN ERROR",
        b"STOPPED",
        b"?",
        b"0100",
        b"7E804410C1A",  # cut short
        b"84F111410C1A",  # shorter than its header says
        b"7E804410C1F8",  # a digit lost
        b"7E804410C1AF8 <DATA ERROR",
        b"7E804410C\xff1AF8",
        b"7E81014490201314434\r7E8214750\rBUFFER FULL",
        b"014\r0: 49 02 01 31 44 34\r2: 42 31 32 33 34 35 36\r3: 00 00 00 00 00 00 00",
        b"43 01 33 00 00 00 00",  # uncounted codes with no header: P0133, but it would read as P3300
    ],
)
def test_anything_else_gives_none(line):
    assert frames(line + b"\r\r>") == []


@pytest.mark.parametrize(("pid_list", "speed"), [(b"BE3EB811C9", b"1AF822"), (b"BE3EB811", b"1AF8")])
def test_the_first_k_line_answer_shows_whether_the_later_ones_end_in_a_checksum(pid_list, speed):
    checksums = parse_response(b"486B104100" + pid_list + b"\r>").checksums
    later = parse_response(b"486B10410C" + speed + b"\r>", checksums)
    assert (later.frames, later.checksums) == ([(EXTENDED | 0x18DAF110, b"\x04\x41\x0c\x1a\xf8")], checksums)


def test_the_adapters_own_news():
    assert parse_response(b"ATRV\r12.6V\r\r>").volts == 12.6
    assert parse_response(b"\xfc\r\rELM327 v2.1\r\r>").restarted
    assert parse_response(b"7E803410D32 <RX ERROR\rBUFFER FULL\r>").lost == 2
    reply = parse_response(b"7E803410D32\r>")
    assert (reply.volts, reply.restarted, reply.lost) == (None, False, 0)


PIECES = b"\r|\r| |>|7E8|18DAF110|486B10|83F110|7F|41|43|00|10|014\r|0:|1:|F".split(b"|")


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(PIECES) | st.binary(max_size=7).map(lambda b: b.hex().encode()) | st.binary(max_size=3))
)
def test_any_reply_gives_well_formed_frames_or_none(pieces):
    for frame_id, data in parse_response(b"".join(pieces)).frames:
        assert 0x7E8 <= frame_id <= 0x7EF or frame_id >> 8 == (EXTENDED | 0x18DAF100) >> 8
        assert 2 <= len(data) <= 8


@pytest.mark.parametrize("piece", [b"0", b"014\r", b"0:00\r", b"486B104301330301042062\r", b"SEARCHING."])
def test_the_longest_reply_allowed_does_not_hang(piece):
    assert frames(b"FFF\r" + piece * (16_384 // len(piece))) == []
