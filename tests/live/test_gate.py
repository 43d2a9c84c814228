"""Nothing but read requests can be sent: the gate passes nothing else, and there is no way round the gate."""

import ast
from pathlib import Path

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wearwatch.sources
from support.live import listening, profile_with
from wearwatch.blocks import EXTENDED, Frame, pack
from wearwatch.errors import RunError
from wearwatch.profile.schema import Bus
from wearwatch.sources.live import gate
from wearwatch.sources.live.j1939_address import ADDRESSES
from wearwatch.sources.live.j1939_poller import PERIOD_SECONDS
from wearwatch.sources.live.polling import Poller
from wearwatch.sources.live.port import Outgoing

J1939_REQUEST = EXTENDED | 0x18EAFFFB


@pytest.mark.parametrize("address", [0x7DF, EXTENDED | 0x18DB33F1])
def test_of_all_services_only_the_reading_ones_pass(address):
    passed = {
        service
        for first in range(256)
        for service in range(256)
        if gate.only_reads(address, bytes([first, service, 2, 0, 0, 0, 0, 0]))
    }
    assert passed == {0x01, 0x03, 0x06, 0x07, 0x09}


def test_of_uds_only_the_reads_of_values_codes_and_the_vin_pass():
    def passing(*requests):
        return [request for request in requests if gate.only_reads(0x7DF, bytes([len(request), *request]).ljust(8))]

    every = range(256)
    assert {request[0] for request in passing(*(bytes([n, 0xF4, 0x0C]) for n in every))} == {0x01, 0x22}
    assert {request[1] for request in passing(*(bytes([0x22, n, 0x02]) for n in every))} == {0xF4, 0xF8}
    assert {request[3] for request in passing(*(bytes([0x22, 0xF4, 0x0C, n, 0x02]) for n in every))} == {0xF4}
    assert {request[0] for request in passing(*(bytes([n, 0x42, 0x33, 0x0C, 0xFF]) for n in every))} == {0x01, 0x19}
    assert {request[1] for request in passing(*(bytes([0x19, n, 0x33, 0x0C, 0xFF]) for n in every))} == {0x42}


def test_only_a_loggers_name_can_be_claimed_and_only_at_the_agents_own_addresses():
    name = 0x8000_8200_0000_0000
    claims = [at for at in range(256) if gate.only_reads(EXTENDED | 0x18EEFF00 | at, name.to_bytes(8, "little"))]
    requests = [at for at in range(256) if gate.only_reads(EXTENDED | 0x18EAFF00 | at, b"\xe5\xfe\x00")]
    assert (claims, requests) == ([*sorted(ADDRESSES), 254], sorted(ADDRESSES))
    free_bits = [
        bit for bit in range(64) if gate.only_reads(EXTENDED | 0x18EEFFFB, (name ^ 1 << bit).to_bytes(8, "little"))
    ]
    assert free_bits == list(range(21))


@pytest.mark.parametrize("command", ["O", "t7DF80104000000000000", "r7DF0", "M0", "L\rO", ""])
def test_a_listen_only_slcan_adapter_is_told_nothing_that_transmits(command):
    with pytest.raises(RunError, match="would transmit"):
        gate.slcan_line(command, listen_only=True)


def test_an_ecus_own_address_takes_flow_control_only():
    for address in (0x7E0, EXTENDED | 0x18DA10F1):
        assert [first for first in range(256) if gate.only_reads(address, bytes([first]) + bytes(7))] == [0x30]


def test_of_all_pgns_only_those_that_the_poller_asks_for_can_be_requested():
    assert [pgn for pgn in range(1 << 17) if gate.only_reads(J1939_REQUEST, pgn.to_bytes(3, "little"))] == sorted(
        PERIOD_SECONDS
    )


def test_no_other_id_passes():
    payloads = [b"\x02\x01\x0c" + bytes(5), b"\x30" + bytes(7), b"\xe5\xfe\x00"]
    ids = [*range(0x800), *(EXTENDED | 0x18000000 | pf << 16 | low for pf in range(256) for low in (0x33F1, 0xFFFB))]
    passed = {frame_id & ~EXTENDED for frame_id in ids for data in payloads if gate.only_reads(frame_id, data)}
    assert passed == {0x7DF, *range(0x7E0, 0x7E8), 0x18DA33F1, 0x18DB33F1, 0x18EAFFFB}


@pytest.mark.parametrize(
    "command",
    ["04", "", "14FFFFFF", "0100\r04", "010", "ATSH7E0", "ATPP0CSV23", "0801", "ATZ\r", "2EF40C00", "ATTP6\r"],
)
def test_an_elm327_is_told_nothing_that_writes(command):
    with pytest.raises(RunError, match="not a read request"):
        gate.elm327_line(command)


def test_every_call_that_could_transmit_is_a_known_one():
    found = set()
    for path in Path(wearwatch.sources.__file__).parent.glob("live/*.py"):
        for function in ast.walk(ast.parse(path.read_text())):
            for call in ast.walk(function) if isinstance(function, ast.FunctionDef) else ():
                name = getattr(getattr(call, "func", None), "attr", "")
                if name.startswith("send") or name in ("write", "transmit"):
                    found.add(f"{path.stem}.{function.name}: {ast.unparse(call.func)}")
                    assert name != "write" or ast.unparse(call.args[0]).startswith("gate.")
    assert found == {
        "polling.receive: gate.transmit",
        "gate.transmit: port.transmit",
        "python_can.transmit: self._driver.send",
        "socketcan.transmit: self._socket.send",
        "slcan.transmit: super().transmit",
        "slcan._continue_setup: self._serial.write",
        "elm327._send: self._line.write",
        "elm327_lines.write: self._socket.sendall",
    }


def test_a_poller_gone_wrong_stops_the_agent_and_sends_nothing(monkeypatch):
    monkeypatch.setattr(Poller, "step", lambda *_: [Outgoing(0x7DF, b"\x01\x04" + bytes(6))])
    profile = profile_with(main={"interface": "virtual", "channel": "gate", "poll": True})
    with can.Bus("gate", "virtual") as bus, listening(profile) as heard:
        with pytest.raises(RunError, match="refused to transmit 7DF#0104"):
            heard.until(lambda: False)
        assert bus.recv(0) is None


STARTS = [b"", b"\x06\x41\x00", b"\x06\x46\xa0", b"\x04\x41\x0c", b"\x10\x14\x41", b"\x03\x7f\x01\x78"]
STARTS += [b"\x07\x62\xf4\x00", b"\x05\x62\xf4\x0c", b"\x03\x7f\x01", b"\x00\xee\x00"]
IDS = [0x7E8, 0x7EF, EXTENDED | 0x18DAF110, EXTENDED | 0x0CF00400, EXTENDED | 0x18FEE500, 0x123]
IDS += [EXTENDED | 0x18EEFFFB, EXTENDED | 0x18EAFF00]


@given(st.lists(st.tuples(st.sampled_from(IDS), st.sampled_from(STARTS), st.binary(max_size=8)), max_size=60))
def test_whatever_the_bus_says_the_poller_asks_only_to_read(traffic):
    poller = Poller(Bus(poll=True), range(256), range(64000, 65536))
    for step, (frame_id, start, rest) in enumerate(traffic):
        for sent in poller.step(pack([Frame(0, frame_id, (start + rest)[:8])]), step * 0.3):
            assert gate.only_reads(*sent)
