"""DBCs as they are found, and as they should not be."""

import random
from pathlib import Path

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.decoding import decoder, j1939, message_lines, signal_line, timed, values
from wearwatch import dbc as built_in
from wearwatch.decode.dbc import parse_dbc
from wearwatch.decode.dbc_text import MAX_LINES, MAX_SIGNALS_IN_A_MESSAGE
from wearwatch.errors import InputError
from wearwatch.profile.load import build
from wearwatch.signals import UNITS
from wearwatch.sources import dbcs
from wearwatch.sources.dbcs import load_dbcs

PLAIN = message_lines(256, "Body", signal_line("door", scaling="(0.5,0)", unit="°C"))
SELECTED = message_lines(256, "M", signal_line("a M"), signal_line("b m1M", "8|8@1+"), signal_line("c m1", "16|8@1+"))
PROPRIETARY = message_lines(0x98FF1021, "Own", signal_line("level"))


def names(text):
    return [signal.name for message in parse_dbc(text, "own.dbc").messages for signal in message.signals]


def load(*entries, extra=()):
    return load_dbcs(build({"buses": {"main": {"decode": list(map(str, entries))}}}, "bus.toml"), extra)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + 'VAL_ 256 gone 0 "off" 1 "on";\nVAL_ 999 door 0 "shut"\nSIG_VALTYPE_ 256 gone : 1;\n',
        PLAIN + 'BA_ "NeverDefined" BO_ 256 7;\nBA_DEF_ BO_ "Odd" INT 0 1e+9 oops;\n',
        'CM_ "no semicolon"\nCM_ BO_ 256 "17" wheels";\n' + PLAIN,
        'CM_ "replaces\nBO_ 257 Old: 8 Any\n SG_ old : 0|8@1+ (1,0) [0|0] \\"\\" Any\n";\n' + PLAIN,
        "NS_ :\n\tCM_\n\tSG_MUL_VAL_\n\tBA_\nBS_:\nBU_:\n// a remark\n" + PLAIN,
        message_lines(0xC0000000, "VECTOR__INDEPENDENT_SIG_MSG", signal_line("spare")) + PLAIN,
        message_lines(257, "Empty") + PLAIN + signal_line("text", "0|136@1+") + signal_line("nothing", "0|0@1+"),
        'BO_\t256 Body : 0\n\nSG_ door:0|8@1+(.5,+0.)[|]"°C"\n',
        PLAIN + signal_line("GPS_Latitude") + signal_line("Longitude", "8|32@1-"),
        PLAIN.replace("door", "d") + 'BA_ "SystemSignalLongSymbol" SG_ 256 d "door";\n',
        PLAIN + "\0" * 100,
    ],
)
def test_untidy_files_read_as_the_plain_one(text):
    assert parse_dbc(text, "own.dbc") == parse_dbc(PLAIN, "own.dbc")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    path = tmp_path / "body.dbc"
    path.write_bytes(PLAIN.replace("\n", line_end).encode(encoding))
    assert load(path) == {str(path): parse_dbc(PLAIN, str(path))}


def test_names_that_start_with_a_digit_or_are_keywords():
    assert names(message_lines(256, "4WD", signal_line("2nd_gear"), signal_line("VERSION"))) == ["_2nd_gear", "VERSION"]


def test_a_long_id_without_its_flag_is_extended():
    dbc = message_lines(0x12345678, "M", signal_line("a"))
    assert values(decoder(dbc).decode(timed((0x92345678, b"\xff")))) == {"a": [255]}


def test_a_multiplexed_signal_with_no_selector_is_left_out_with_a_warning(caplog):
    assert names(PLAIN + signal_line("lost m1")) == ["door"]
    assert names(SELECTED + "SG_MUL_VAL_ 256 c b 1-1;") == ["a"]
    assert "own.dbc" in caplog.text and "Body.lost" in caplog.text


@pytest.mark.parametrize(
    ("text", "by_pgn"),
    [
        (PROPRIETARY, False),
        (PROPRIETARY + 'BA_ "ProtocolType" "J1939";\nBA_DEF_DEF_ "ProtocolType" "";', True),
        (PROPRIETARY + 'BA_DEF_DEF_ "VFrameFormat" "J1939PG";', True),
        (PROPRIETARY + f'BA_DEF_DEF_ "VFrameFormat" "J1939PG";\nBA_ "VFrameFormat" BO_ {0x98FF1021} 1;', False),
        (PROPRIETARY + f'BA_DEF_ BO_ "VFrameFormat" ENUM "J1939PG";\nBA_ "VFrameFormat" BO_ {0x98FF1021} 0;', True),
        (PROPRIETARY + message_lines(0x8CF00400, "EEC1", signal_line("revs")), True),
        (message_lines(0x98FF10FE, "Own", signal_line("level")), True),
    ],
)
def test_a_j1939_file_is_known_by_its_attributes_or_its_ids(text, by_pgn):
    frames = timed(j1939(0xFF10, b"\x01", 0x21), j1939(0xFF10, b"\x02", 0x21, priority=3), j1939(0xFF10, b"\xff", 0x21))
    assert values(decoder(text).decode(frames)) == {"level": [1, 2] if by_pgn else [1, 255]}


J1939 = 'BA_ "ProtocolType" "J1939";\n'


@pytest.mark.parametrize(
    ("id", "heard"),
    [
        *((id, [2]) for id in (0x98FF1021, 0x99FF1021, 0x98EF0021, 0x99EF0021)),
        *((id, [1, 2]) for id in (0x98FF10FE, 0x98FF10FF, 0x98FEF121)),
    ],
)
def test_only_a_proprietary_pgn_belongs_to_the_sender_that_its_id_names(id, heard):
    pgn = id >> 8 & 0x1FFFF
    pgn |= 0x17 * (pgn & 0xFF00 == 0xEF00)  # to any receiver
    frames = timed(j1939(pgn, b"\x01", 0x22), j1939(pgn, b"\x02", 0x21))
    own = decoder(message_lines(id, "Own", signal_line("level")) + J1939)
    assert values(own.decode(frames[:1])).get("level", []) + values(own.decode(frames[1:]))["level"] == heard


@pytest.mark.parametrize(
    ("pgn", "signal", "labels", "highest"),
    [
        (0xFF10, "0|2@1+ (1,0) [0|3]", '3 "High" 2 "Error in pump"', 3),
        (0xFF10, "0|8@1+ (0.392157,0) [0|100]", "", 255 * 0.392157),
        (0xFF10, "0|8@1+ (1,-40) [-40|212]", "", 212),
        (0xFF10, "0|8@1+ (1,0) [0|100]", "", 250),
        (0xFF10, "0|8@1+ (1,0) [0|0]", "", 250),
        (0xFF10, "0|2@1+ (1,0) [0|3]", '3 "NotAvailable" 2 "High"', 2),
        (0xFF10, "0|2@1+ (1,0) [0|3]", '2 "Error" 3 "SNA"', 1),
        (0xFE10, "0|2@1+ (1,0) [0|3]", "", 1),
    ],
)
def test_a_proprietary_signals_declared_range_beats_not_available(pgn, signal, labels, highest):
    id, _ = j1939(pgn, b"", 0x21)
    text = message_lines(id, "Own", f' SG_ level : {signal} "" Any\n') + J1939 + f"VAL_ {id} level {labels} ;\n"
    frames = timed(*(j1939(pgn, bytes([raw]), 0x21) for raw in range(256)))
    assert max(values(decoder(text).decode(frames))["level"]) == pytest.approx(highest)


def test_a_pgn_with_a_layout_for_each_sender_keeps_them_apart():
    dbc = PROPRIETARY + message_lines(0x98FF1005, "Other", signal_line("other")) + 'BA_ "ProtocolType" "J1939";'
    frames = timed(j1939(0xFF10, b"\x01", 0x21, priority=3), j1939(0xFF10, b"\x02", 0x05))
    assert values(decoder(dbc).decode(frames)) == {"level": [1], "other": [2]}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Dear depot,\nthe bus is fine.\n", "no signals found"),
        ("\n" + PLAIN.replace("0.5,0", "0,5,0"), "line 3: cannot read .*write it like 'SG_"),
        (PLAIN.replace("256", "0x100"), "line 1: cannot read .*write it like 'BO_"),
        (PLAIN.replace("SG_", "SG"), "line 2: cannot read"),
        (PLAIN[:-20], "line 2: cannot read"),
        (PLAIN + PLAIN.replace("BO_", "BO"), "line 4: the signal door is in no message"),
        (PLAIN.replace("256", "9999999999"), "line 1: the id of Body is too large"),
        (PLAIN.replace("0.5", "1e999"), "line 2: the scale or offset of door is too large"),
        (PLAIN + 'CM_ "cut\nshort', "line 3: this comment never ends"),
        (PLAIN + signal_line("s") * MAX_SIGNALS_IN_A_MESSAGE, "line 2002: a DBC may have at most"),
        (PLAIN + "\n" * MAX_LINES, "a DBC may have at most 500,000 lines"),
        (SELECTED + "SG_MUL_VAL_ 256 c b 1;", "line 5: cannot read"),
        (SELECTED + "SG_MUL_VAL_ 256 b a 0-4294967295;", "line 5: SG_MUL_VAL_ lines may cover at most"),
        (SELECTED + "SG_MUL_VAL_ 256 b a 0-255;\nSG_MUL_VAL_ 256 c b 0-255;", "line 6: SG_MUL_VAL_ lines may cover"),
        (SELECTED + "SG_MUL_VAL_ 256 b a 1-1;\nSG_MUL_VAL_ 256 a b 1-1;", "line 5: the selectors of b form a ring"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_flaw_that_matters_names_the_file_and_line(text, complaint):
    with pytest.raises(InputError, match=f"^own.dbc: {complaint}"):
        parse_dbc(text, "own.dbc")


def test_a_wrong_entry_names_the_profiles_key(tmp_path):
    with pytest.raises(InputError, match=r"bus\.toml: buses\.main\.decode: 'obd2' is neither .*did you mean 'obd'"):
        load("obd2")
    with pytest.raises(InputError, match=r"bus\.toml: buses\.main\.decode: .*gone\.dbc: cannot read"):
        load(tmp_path / "gone.dbc")
    with pytest.raises(InputError, match="is neither a file"):
        load("a\0.dbc", extra=[tmp_path])


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.dbc").open("wb") as file:
        file.truncate(dbcs.MAX_BYTES + 1)
    with pytest.raises(InputError, match=r"huge\.dbc: a DBC may be at most"):
        load(tmp_path / "huge.dbc")


def test_a_file_named_twice_is_loaded_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "body.dbc"
    path.write_text(PLAIN, "utf-8")
    assert list(load("j1939", path, extra=[path.relative_to(tmp_path)])) == ["j1939", str(path)]


@pytest.mark.parametrize("file", ["j1939.dbc", "obd2.dbc"])
def test_the_built_in_files_suit_other_tools_and_hold_only_standard_signals(file):
    database = cantools.database.load_file(f"{built_in.__path__[0]}/{file}", encoding="utf-8", strict=True)
    units = [(s.name, s.unit or "") for message in database.messages for s in message.signals if not s.is_multiplexer]
    assert len(units) > 10 and all(UNITS[name] == unit for name, unit in units)


@pytest.mark.parametrize("file", ["j1939.dbc", "obd2.dbc", "sensor_node.dbc"])
def test_the_built_in_files_are_read_as_cantools_reads_them(file):
    text = Path(built_in.__path__[0], file).read_text("utf-8")
    theirs = [
        (m.name, s.name, s.start, s.length, s.byte_order == "big_endian", s.is_signed, s.scale, s.offset)
        for m in cantools.database.load_string(text, "dbc", sort_signals=None).messages
        for s in m.signals
    ]
    ours = [
        (m.name, s.name, s.field.start, s.field.bits, s.field.big_endian, s.field.signed, s.scale, s.offset)
        for m in parse_dbc(text, file).messages
        for s in m.signals
    ]
    assert ours == theirs


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_a_damaged_file_gives_a_clean_error_or_a_decoder(seed):
    chance = random.Random(seed)
    text = PROPRIETARY + SELECTED + "SG_MUL_VAL_ 256 b a 1-2;\nSG_MUL_VAL_ 256 c b 0-1, 3-3;\n"
    text += 'CM_ "two\nlines";\nSIG_VALTYPE_ 256 c : 1;\nBA_ "SystemSignalLongSymbol" SG_ 256 c "long";\n'
    words = text.replace("\n", " \n ").split(" ")
    for _ in range(chance.randint(1, 3)):
        odd = [
            "",
            "SG_",
            "BO_",
            "VERSION",
            "m",
            "M",
            "0",
            "4294967295",
            "63|64@0-",
            "9999|32@1+",
            '"',
            "\\",
            "é",
            "5-1;",
        ]
        words[chance.randrange(len(words))] = chance.choice(chance.choice([words, odd]))
    try:
        listener = decoder(" ".join(words))
    except InputError as error:
        assert str(error).startswith("own.dbc: ")
    else:
        samples = listener.decode(timed(*((id, chance.randbytes(8)) for id in (0, 256, 0x98FF1021))))
        assert samples.signals.keys() <= listener.units.keys()
