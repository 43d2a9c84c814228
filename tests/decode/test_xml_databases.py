"""KCD and ARXML databases decode as the DBC that says the same."""

import random

import pytest

from support.decoding import j1939, timed, values
from wearwatch import replay
from wearwatch.decode import Decoder
from wearwatch.errors import InputError
from wearwatch.profile.load import build
from wearwatch.sources.dbcs import load_dbcs

KCD = """<?xml version="1.0" encoding="UTF-8"?>
<NetworkDefinition xmlns="http://kayak.2codeornot2code.org/1.0"><Document name="Body"/><Bus name="Body">
<Message id="0x100" name="Pump" length="8">
 <Signal name="Pressure" offset="0" length="16"><Value slope="0.1" unit="bar"/></Signal>
 <Signal name="Oil temp" offset="16" length="16" endianess="big"><Value type="signed" intercept="5"/></Signal>
 <Signal name="GPSLat" offset="32" length="32"><Value type="signed" slope="1e-7" unit="deg"/></Signal>
</Message>
<Message id="0x101" name="Doors" length="2"><Multiplex name="Page" offset="0" length="8">
 <MuxGroup count="1"><Signal name="Front" offset="8" length="8"/></MuxGroup>
 <MuxGroup count="2"><Signal name="Rear" offset="8" length="8"/></MuxGroup>
</Multiplex></Message>
</Bus></NetworkDefinition>"""


def element(tag, name, body=""):
    return f"<{tag}><SHORT-NAME>{name}</SHORT-NAME>{body}</{tag}>"


def reference(tag, kind, name):
    return f'<{tag}-REF DEST="{kind}">/P/{name}</{tag}-REF>'


def within(path, body):
    for tag in reversed(path.split("/")):
        body = f"<{tag}>{body}</{tag}>"
    return body


def arxml():
    """One frame, with the pressure alone."""
    triggering = reference("FRAME", "CAN-FRAME", "Pump") + within("IDENTIFIER", "256")
    triggerings = within("FRAME-TRIGGERINGS", element("CAN-FRAME-TRIGGERING", "T", triggering))
    channels = "CAN-CLUSTER-VARIANTS/CAN-CLUSTER-CONDITIONAL/PHYSICAL-CHANNELS"
    pdu = element("PDU-TO-FRAME-MAPPING", "M", reference("PDU", "I-SIGNAL-I-PDU", "Pdu"))
    placed = reference("I-SIGNAL", "I-SIGNAL", "Pressure") + within("START-POSITION", "0")
    mappings = within("I-SIGNAL-TO-PDU-MAPPINGS", element("I-SIGNAL-TO-I-PDU-MAPPING", "S", placed))
    properties = "PHYSICAL-PROPS/SW-DATA-DEF-PROPS-VARIANTS/SW-DATA-DEF-PROPS-CONDITIONAL"
    line = within("COMPU-NUMERATOR", "<V>0</V><V>1</V>") + within("COMPU-DENOMINATOR/V", "10")
    scale = within("COMPU-INTERNAL-TO-PHYS/COMPU-SCALES/COMPU-SCALE/COMPU-RATIONAL-COEFFS", line)
    elements = [
        element("CAN-CLUSTER", "Body", within(channels, element("CAN-PHYSICAL-CHANNEL", "C", triggerings))),
        element("CAN-FRAME", "Pump", within("FRAME-LENGTH", "8") + within("PDU-TO-FRAME-MAPPINGS", pdu)),
        element("I-SIGNAL-I-PDU", "Pdu", within("LENGTH", "8") + mappings),
        element("I-SIGNAL", "Pressure", within("LENGTH", "16") + reference("SYSTEM-SIGNAL", "SYSTEM-SIGNAL", "Sys")),
        element("SYSTEM-SIGNAL", "Sys", within(properties, reference("COMPU-METHOD", "COMPU-METHOD", "Tenths"))),
        element("COMPU-METHOD", "Tenths", within("CATEGORY", "LINEAR") + scale),
    ]
    package = within("AR-PACKAGES", element("AR-PACKAGE", "P", within("ELEMENTS", "".join(elements))))
    return f'<AUTOSAR xmlns="http://autosar.org/schema/r4.0">{package}</AUTOSAR>'


FRAMES = timed((0x100, bytes.fromhex("0A05FFFE01020304")), (0x101, b"\1\7"), (0x101, b"\2\x09"))
EXPECTED = {"Pressure": [129], "Oil_temp": [3], "Page": [1, 2], "Front": [7], "Rear": [9]}
NO_BUILT_INS = build({"buses": {"main": {"decode": ["sensor_node"]}}}, "test")


@pytest.fixture
def decoded(tmp_path):
    def decode(text, frames=FRAMES, encoding="utf-8"):
        (tmp_path / "body").write_text(text, encoding)
        return values(Decoder(NO_BUILT_INS, load_dbcs(NO_BUILT_INS, [tmp_path / "body"])).decode(frames))

    return decode


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_database_is_known_by_its_content_and_keeps_to_the_rule_on_positions(decoded, encoding, caplog):
    assert decoded(KCD, encoding=encoding) == EXPECTED
    assert "Pump.GPSLat" in caplog.text


def test_arxml(decoded):
    assert decoded(arxml()) == {"Pressure": [129]}


def test_the_rules_of_j1939_hold_in_these_formats_too(decoded):
    text = KCD.replace('id="0x100"', 'id="0x18FF10FE" format="extended"').replace('unit="bar"', 'max="6553.5"')
    assert decoded(text, timed(j1939(0xFF10, b"\xff\xff", 0x21))) == {"Pressure": [6553.5]}


def test_an_id_with_another_meaning_on_another_bus_is_left_out(decoded, caplog):
    other = '</Bus><Bus name="Cab"><Message id="0x100" name="Fan"><Signal name="On" offset="0"/></Message></Bus>'
    assert decoded(KCD.replace("</Bus>", other)).keys() == {"Page", "Front", "Rear"}
    assert "on another bus" in caplog.text


REFUSED = {
    "cannot read this KCD .*line": KCD[:-30],
    "no signals": '<AUTOSAR xmlns="http://autosar.org/schema/r4.0"><AR-PACKAGES/></AUTOSAR>',
    "XML entities": KCD.replace("<Net", '<!DOCTYPE a [<!ENTITY b "c">]><Net'),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(decoded, cause):
    with pytest.raises(InputError, match=f"body: .*{cause}"):
        decoded(REFUSED[cause])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("whole", [KCD, arxml()], ids=["KCD", "ARXML"])
def test_a_damaged_database_is_refused_by_name_or_decodes(decoded, whole):
    rng, outcomes = random.Random(1), set()
    digits = [index for index, character in enumerate(whole) if character.isdigit()]
    for _ in range(30):
        index = rng.choice(digits)
        try:
            decoded(whole[:index] + rng.choice(["", "0", "-1", "65", "999", "1e999", "nan", "<"]) + whole[index + 1 :])
            outcomes.add("read")
        except InputError as error:
            assert "body" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_replay_takes_a_database_and_says_once_what_it_left_out(tmp_path, caplog):
    (tmp_path / "body.kcd").write_text(KCD.replace('"Pressure"', '"engine_speed"').replace('"0.1"', '"1"'))
    (tmp_path / "log").write_text("".join(f"({1_750_000_000 + t}.0) can0 100#2003000000000000\n" for t in range(37)))
    report = replay(tmp_path / "log", dbc=tmp_path / "body.kcd", state=tmp_path / "state")
    assert report["watched_hours"] == 0.01 and replay(tmp_path / "log")["watched_hours"] == 0
    assert caplog.text.count("Pump.GPSLat") == 1
