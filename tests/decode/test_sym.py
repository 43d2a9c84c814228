"""PEAK's symbol files, as their editors and people write them."""

import random

import cantools
import pytest

from support.decoding import j1939, timed, values
from wearwatch.decode import Decoder
from wearwatch.decode.sym import parse_sym
from wearwatch.errors import InputError
from wearwatch.profile.load import build
from wearwatch.sources.dbcs import load_dbcs

SYM = """FormatVersion=6.0 // Do not edit this line!
Title="Body"

{ENUMS}
Enum=Mode(0="Off", 1="Low", // of two
  2="High", 3="N/A")

{SIGNALS}
Sig=Flow float -m /u:"l / min" /f:2
Sig=Mode Mode 2

{SENDRECEIVE}

[Pump]
ID=100h-101h // left and right
Len=8
Var=Pressure unsigned 0,12 -h /u:bar /f:0.1 /max:400 /ln:"Pressure // -m /o:9"
Var=Oil_temp signed 18,11 -m /o:-5 // /f:3
Sig=Flow 32
Sig=Mode 12

[Doors]
ID=00000102h
Len=2
Mux=First 0,8 1
Var=Front unsigned 8,8

[Doors]
Len=2
Mux=Second 0,8 0Ah
Var=Rear unsigned 8,8
"""
NO_BUILT_INS = build({"buses": {"main": {"decode": ["sensor_node"]}}}, "test")


def decoded(text, *frames):
    return values(Decoder(NO_BUILT_INS, {"own": parse_sym(text, "body.sym")}).decode(timed(*frames)))


def test_it_decodes_as_cantools_does():
    reference, rng = cantools.database.load_string(SYM, "sym"), random.Random(1)
    for message in reference.messages:
        for page in 1, 10:
            data = bytes([page]) + rng.randbytes(message.length - 1)
            expected = message.decode(data, decode_choices=False)
            expected.pop("First", None)  # the name of a page, which cantools gives to the selector
            found = decoded(SYM, (message.frame_id | message.is_extended_frame << 31, data))
            assert found == {name: [pytest.approx(value)] for name, value in expected.items()}


SPELLINGS = {
    "version 5": SYM.replace("6.0", "5.0").replace("Len=", "DLC=").replace("Enum=", "enum "),
    "hex that starts with a letter": SYM.replace("0Ah", "ah"),
    "a type for the long id": SYM.replace("ID=00000102h", "Type=Extended\nID=102h"),
    "the id on every page": SYM.replace("Len=2\nMux=Second", "ID=00000102h\nMux=Second"),
    "a selector of no bits": SYM.replace("Len=8", "Mux=All 0,0 0 -t"),
    "spaces": SYM.replace("=", " = ").replace(",", ", ").replace(" ", "\N{NO-BREAK SPACE}").replace("\n", "\n\t"),
    "quoted names": SYM.replace("Oil_temp", '"Oil temp"').replace("[Pump]", '["Pump"]'),
    "comments above": "// Body\n\n// by hand\n" + SYM,
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_file_is_known_by_its_content_and_read_however_it_is_spelled(tmp_path, spelling, encoding):
    (path := tmp_path / "body").write_text(SPELLINGS[spelling], encoding, newline="\r\n")
    frames = (0x101, bytes(range(8))), (0x8000_0102, b"\1\7"), (0x8000_0102, b"\x0a\x09"), (0x102, b"\1\1")
    found = values(Decoder(NO_BUILT_INS, load_dbcs(NO_BUILT_INS, [path])).decode(timed(*frames)))
    assert found == decoded(SYM, *frames) and (found["Front"], found["Rear"]) == ([7], [9])


def test_a_variable_that_pages_share_is_one_signal_unless_they_differ_over_it():
    shared = SYM.replace("Rear", "Front")
    frames = (0x8000_0102, b"\1\7"), (0x8000_0102, b"\x0a\x09")
    assert decoded(shared, *frames) == {"Front": [7, 9]}
    assert decoded(shared.rstrip() + " /f:2", *frames) == {"First_Front": [7], "Second_Front": [18]}


def test_each_page_has_its_own_selectors():
    text = SYM.replace("Second 0,8 0Ah", "Second 4,4 2\nMux=Inner 0,4 3")
    assert decoded(text, *((0x8000_0102, bytes([page, page])) for page in (0x02, 0x23, 0x24))) == {"Rear": [0x23]}


@pytest.mark.parametrize(("table", "highest"), [("", 3), ("/e:Mode", 2)])
def test_the_rules_of_j1939_and_of_positions_hold(table, highest, caplog):
    text = f"{SYM}[Own]\nID=CFF10FEh\nVar=Level unsigned 0,2 /max:3 {table}\nVar=GPSLat signed 32,32 /u:deg /f:1E-007"
    assert decoded(text, *(j1939(0xFF10, bytes([raw] * 8), 0x21) for raw in range(4))) == {
        "Level": list(range(highest + 1))
    }
    assert "Own.GPSLat" in caplog.text


REFUSED = {
    "line 26: cannot read 'Var=Front unsigned 8'": SYM.replace("Front unsigned 8,8", "Front unsigned 8"),
    "line 18: .*singed": SYM.replace("temp signed", "temp singed"),
    "line 19: .*under {SIGNALS}": SYM.replace("Sig=Flow 32", "Sig=Flaw 32"),
    "line 16: .*name and ID": SYM.replace("ID=100h-101h // left and right\n", ""),
    "at most 50,000 signals": SYM.replace("101h", "1FFFFFFFh"),
    "no signals": SYM.partition("[")[0],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(cause):
    with pytest.raises(InputError, match=f"body.sym: .*{cause}"):
        decoded(REFUSED[cause])


@pytest.mark.filterwarnings("error")
def test_a_damaged_file_is_refused_by_name_or_decodes():
    rng, outcomes = random.Random(1), set()
    fragments = ["", "0", "-1", "65", "9" * 30, "1e999", "nan", "²", *'"[]{,=:/ \n\0']
    for _ in range(300):
        index = rng.randrange(len(SYM))
        text = SYM[:index] + rng.choice(fragments) + SYM[index + rng.choice([0, 1, 1, 4]) :]
        try:
            decoded(text, (0x100, bytes(8)), (0x8000_0102, b"\1\7"))
            outcomes.add("read")
        except InputError as error:
            assert "body.sym" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
