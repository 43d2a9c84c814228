"""The CAN link follows the profile. A model of `ip` and the kernel's rules stands in for a controller."""

import json
import runpy

import pytest

from support.certificates import DEPLOY
from support.rig import profile_of
from wearwatch.errors import RunError
from wearwatch.sources.live.socketcan import RESET_REQUEST

set_up_all = runpy.run_path(DEPLOY / "vehicle/can_links.py")["set_up_all"]
PASSIVE = "[buses.main]\nbitrate = 250000\n"


class Kernel:
    def __init__(self):
        self.links, self.refused, self.changes = {}, {}, 0

    def plug_in(self, name, refuses=(), kind="can"):
        controller = {"state": "STOPPED", "restart_ms": 0}
        details = {"info_kind": kind, "info_data": controller}
        self.links[name] = {"ifname": name, "flags": [], "link_type": "can", "linkinfo": details}
        self.refused[name] = refuses
        return controller

    def is_up(self, name):
        return "UP" in self.links[name]["flags"]

    def ip(self, *arguments):
        if arguments == ("-details", "-json", "link", "show"):
            return json.dumps(list(self.links.values()))
        name, *change = arguments[3:]
        controller = self.links[name]["linkinfo"]["info_data"]
        match change:
            case ["up"] | ["down"]:
                self.changes += 1
                self.links[name]["flags"] = ["UP"] if change == ["up"] else []
                controller["state"] = "ERROR-ACTIVE" if change == ["up"] else "STOPPED"
            case ["type", "can", "restart-ms", _] if "restart-ms" in self.refused[name]:
                raise RunError("Error: Device doesn't support restart from Bus Off.")
            case ["type", "can", *_] if self.is_up(name):
                raise RunError("RTNETLINK answers: Device or resource busy")
            case ["type", "can", *settings] if set(settings) & set(self.refused[name]):
                raise RunError("RTNETLINK answers: Operation not supported")
            case ["type", "can", "bitrate", bitrate]:
                controller["bittiming"] = {"bitrate": bitrate}
            case ["type", "can", "bitrate", bitrate, "dbitrate", data_bitrate, "fd", "on"]:
                controller |= {"bittiming": {"bitrate": bitrate}, "data_bittiming": {"bitrate": data_bitrate}}
                controller["ctrlmode"] = sorted({*controller.get("ctrlmode", []), "FD"})
            case ["type", "can", "listen-only" | "one-shot" as mode, switch]:
                others = set(controller.get("ctrlmode", [])) - {mode.upper()}
                controller["ctrlmode"] = sorted(others | {mode.upper()} if switch == "on" else others)
            case ["type", "can", "restart-ms", wait]:
                controller["restart_ms"] = wait
            case _:
                raise AssertionError(change)
        return ""


@pytest.fixture
def kernel(monkeypatch):
    kernel = Kernel()
    monkeypatch.setitem(set_up_all.__globals__, "ip", kernel.ip)
    return kernel


def test_the_link_is_listen_only_except_while_the_profile_polls(kernel):
    controller = kernel.plug_in("can0")
    for text, bitrate, modes in [
        ((DEPLOY / "vehicle/profile.toml").read_text().replace('extends = "generic"', ""), 250_000, ["LISTEN-ONLY"]),
        ("[buses.main]\nbitrate = 500000\npoll = true", 500_000, ["ONE-SHOT"]),
        ("", 500_000, ["LISTEN-ONLY", "ONE-SHOT"]),
    ]:
        assert set_up_all(profile_of(text)) and kernel.is_up("can0")
        assert (controller["bittiming"]["bitrate"], controller["ctrlmode"]) == (bitrate, modes)
        assert controller["restart_ms"] > 0


def test_a_link_that_is_right_is_left_alone_unless_it_is_bus_off(kernel):
    controller = kernel.plug_in("can0")
    set_up_all(profile_of(PASSIVE))
    changes = kernel.changes
    assert set_up_all(profile_of(PASSIVE)) and kernel.changes == changes
    controller["state"] = "BUS-OFF"
    assert set_up_all(profile_of(PASSIVE)) and controller["state"] == "ERROR-ACTIVE"


@pytest.mark.parametrize(("refuses", "restart_ms"), [([], 1000), (["restart-ms"], 0)])
def test_a_link_that_was_brought_up_by_hand_gets_restart_ms_if_its_driver_has_it(kernel, refuses, restart_ms):
    controller = kernel.plug_in("can0", refuses)
    for change in ("type can bitrate", 250_000), ("type can listen-only", "on"), ("", "up"):
        kernel.ip("link", "set", "dev", "can0", *change[0].split(), change[1])
    assert set_up_all(profile_of(PASSIVE)) and kernel.is_up("can0")
    assert (controller["restart_ms"], kernel.changes > 1) == (restart_ms, not refuses)


@pytest.mark.parametrize(("refuses", "is_reset"), [([], False), (["one-shot"], True)])
def test_a_polled_link_sends_each_frame_once_or_else_is_reset_at_every_run(kernel, refuses, is_reset):
    kernel.plug_in("can0", refuses)
    set_up_all(profile_of(PASSIVE + "poll = true"))
    changes = kernel.changes
    assert set_up_all(profile_of(PASSIVE + "poll = true")) and kernel.is_up("can0")
    assert (kernel.changes > changes) == is_reset


def test_can_fd_is_turned_on_and_is_kept_by_a_profile_that_is_silent_about_it(kernel):
    controller = kernel.plug_in("can0")
    for text in PASSIVE, PASSIVE + "data_bitrate = 2000000", PASSIVE:
        assert set_up_all(profile_of(text))
    assert (controller["ctrlmode"], controller["data_bittiming"]) == (["FD", "LISTEN-ONLY"], {"bitrate": 2_000_000})
    assert kernel.changes == 4


def test_the_agent_and_the_units_name_the_same_file_for_a_reset():
    for unit in "wearwatch-can.path", "wearwatch-can.service":
        assert f"{RESET_REQUEST}\n" in (DEPLOY / "vehicle" / unit).read_text()


@pytest.mark.parametrize(
    ("refuses", "text", "comes_up", "words"),
    [
        ("restart-ms", PASSIVE, True, "cannot restart it after bus-off"),
        ("listen-only", PASSIVE, False, "so it stays down"),
        ("listen-only", PASSIVE + "poll = true\n", True, "free to transmit"),
        ("fd", PASSIVE + "data_bitrate = 2000000\n", False, "refuses CAN FD"),
        (None, "[buses.main]\n", False, "buses.main: can0 cannot be set up: give its `bitrate`"),
    ],
)
def test_a_link_comes_up_only_if_it_is_safe_and_holds_up_no_other(kernel, capsys, refuses, text, comes_up, words):
    kernel.plug_in("can0", [refuses])
    kernel.plug_in("can1")
    assert set_up_all(profile_of(text + '[buses.body]\nchannel = "can1"\nbitrate = 125000')) == comes_up
    assert (kernel.is_up("can0"), kernel.is_up("can1")) == (comes_up, True)
    assert words in capsys.readouterr().out


def test_only_the_socketcan_links_that_the_profile_names_are_touched(kernel):
    kernel.plug_in("can0")
    kernel.plug_in("vcan0", ["bitrate"], kind="vcan")
    buses = 'a = { interface = "virtual", channel = "can0" }\nb = { channel = "can7" }\nc = { channel = "vcan0" }'
    assert set_up_all(profile_of(f"[buses]\n{buses}"))
    assert kernel.is_up("vcan0") and kernel.changes == 1
