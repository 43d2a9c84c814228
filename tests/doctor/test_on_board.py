"""`doctor` and `status` on a board, with and without a running agent."""

import json
import os
import pty
import sys
import threading
import tty
from contextlib import closing, contextmanager, suppress

import pytest

from support.agents import stepped_agent
from support.brokers import broker, url
from support.candump import write
from support.commands import result, run, wait_for
from support.rig import DAY, profile_of
from wearwatch import doctor
from wearwatch.blocks import Notice
from wearwatch.doctor import board, buses
from wearwatch.link import vehicle_client
from wearwatch.link.embedded import free_port
from wearwatch.profile.load import load_profile
from wearwatch.runtime import agent_status, live
from wearwatch.runtime.outbox_relay import client_for
from wearwatch.sources.live.status import DeviceStatus, Problem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has abstract sockets")

ENGINE_RUNNING = b"T0CF004008FFFFFF8025FFFFFF\r"
HEARD = DeviceStatus("buses.main", "can0", True, True, 100, 0, None)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(buses, "LISTEN_SECONDS", 0.3)
    monkeypatch.setattr(buses, "STEP_SECONDS", 0.1)
    monkeypatch.setattr(live, "STEP_SECONDS", 0.05)
    monkeypatch.setattr(vehicle_client, "MAX_RECONNECT_SECONDS", 0.1)


class Board:
    """A profile, and a serial CAN adapter that gives `traffic` again and again."""

    def __init__(self, folder, adapter, device):
        self.adapter, self.traffic, self.state, self.port = adapter, ENGINE_RUNNING, folder / "bus.db", free_port()
        self.text = 'vehicle.id = "bus-17"\nparts.pump.rate = 1\nparts.pump.age_hours = 0.85\n'
        self.text += f'[buses.main]\ninterface = "slcan"\nchannel = "{device}"\noptions.sleep_after_open = 0\n'
        self.profile = write(folder / "bus.toml", self.text + f'[mqtt]\nurl = "{url(self.port)}"\n')

    def doctor(self, *options):
        done = run("doctor", "--profile", self.profile, *options, "--json")
        checks = {check["name"]: check for check in json.loads(done.stdout)["checks"]}
        failed = [name for name, check in checks.items() if check["ok"] is False]
        assert done.exit_code == bool(failed)
        return checks, failed

    def sent(self):
        with suppress(BlockingIOError):
            return os.read(self.adapter, 9999)
        return b""

    def status(self):
        return result("status", "--state", self.state)["agent"]

    @contextmanager
    def agent(self):
        profile, stop, ready = load_profile(str(self.profile)), threading.Event(), threading.Event()
        arguments = profile, self.state, client_for(profile, None, live=True), stop
        thread = threading.Thread(target=live.run, args=arguments, kwargs={"on_ready": ready.set})
        thread.start()
        try:
            assert ready.wait(30)
            yield
        finally:
            stop.set()
            thread.join()


@pytest.fixture
def bus(tmp_path):
    adapter, device = pty.openpty()
    tty.setraw(device)
    os.set_blocking(adapter, False)
    bus, stop = Board(tmp_path, adapter, os.ttyname(device)), threading.Event()

    def broadcast():
        while not stop.wait(0.02):
            with suppress(BlockingIOError):
                os.write(adapter, bus.traffic)

    thread = threading.Thread(target=broadcast)
    thread.start()
    yield bus
    stop.set()
    thread.join()
    os.close(adapter)
    os.close(device)


def test_a_sound_board_passes_and_nothing_is_sent_or_stored(bus, tmp_path):
    with broker(bus.port):
        checks, failed = bus.doctor("--state", bus.state)
    assert not failed and all(checks[name]["ok"] for name in ("buses.main", "parts", "mqtt"))
    assert not any(line[:1] in (b"t", b"T", b"r", b"R") for line in bus.sent().split(b"\r"))
    assert list(tmp_path.iterdir()) == [bus.profile]


def test_each_failure_is_listed_once(bus, tmp_path):
    bus.traffic = b""
    done = run("doctor", "--profile", bus.profile, "--state", tmp_path / "absent/bus.db")
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (1, "3 checks failed: buses.main, mqtt, state.")
    assert "ignition" in done.stdout


def test_beside_a_running_agent(bus):
    with bus.agent():
        down = wait_for(lambda: (status := bus.status())["error"] and status)
        assert (down["running"], down["connected"], down["alerts_waiting"]) == (True, False, 1)
        assert "1 alert waits to be sent" in run("status", "--state", bus.state).stdout
        with broker(bus.port):
            wait_for(lambda: (status := bus.status())["connected"] and not status["alerts_waiting"])
            bus.sent()
            checks, failed = bus.doctor()  # with no --state, the agent is found by its adapter
            assert not failed and checks["agent"]["ok"] and checks["buses.main"]["ok"] and checks["parts"]["ok"]
            assert bus.sent() == b""
            write(bus.profile, bus.text)
            assert bus.doctor("--state", bus.state)[1] == ["agent"]
    assert (bus.status()["running"], bus.status()["connected"]) == (False, False)


def test_an_agent_that_has_hung_is_named_and_its_adapter_left_alone(bus, monkeypatch):
    monkeypatch.setattr(agent_status, "ANSWER_SECONDS", 0.05)
    monkeypatch.setattr(doctor, "STARTING_AGENT_SECONDS", 0.1)
    with stepped_agent(bus.text, bus.state), closing(agent_status.StatusServer(agent_status.socket_names(bus.state))):
        assert (bus.status()["running"], bus.status()["connected"]) == (True, None)
        assert "agent" in bus.doctor("--state", bus.state)[1]
    assert bus.sent() == b""


def test_an_agent_on_a_virtual_bus_is_not_taken_for_this_boards():
    assert agent_status.socket_names(None, profile_of('buses.main.interface = "virtual"\nparts.pump.rate = 1')) == []


def test_status_shows_the_agents_own_alerts_until_they_clear(tmp_path):
    state = tmp_path / "bus.db"
    for level, expected in ("watch", [{"subject": "buses.main", "level": "watch", "message": "Gone."}]), ("ok", []):
        with stepped_agent("parts.pump.rate = 1", state) as bench:
            bench.take = lambda level=level: (None, [Notice(bench.now, "buses.main", level, "Gone.")])
            bench.run(1)
        assert result("status", "--state", state)["agent"]["alerts"] == expected
        assert ("WATCH buses.main: Gone." in run("status", "--state", state).stdout) == bool(expected)


@pytest.mark.parametrize(
    ("problem", "dropped", "ok"),
    [
        (Problem("mounting", "tilted"), 0, False),
        (Problem("settings", "it clips", True), 0, None),
        (None, 9, None),
    ],
)
def test_a_device_that_is_heard_may_still_be_wrong(problem, dropped, ok):
    check = buses.check_device(DeviceStatus("accelerometer.device", "accelerometer", True, True, 9, dropped, problem))
    assert (check.name, check.ok) == ("accelerometer", ok)


def test_parts_are_sorted_by_what_they_lack():
    profile = profile_of(
        'signals.idle_oil = { value = "oil_pressure", when = "engine_speed < 700" }\n[parts]\n'
        'pump.wear = { signal = "idle_oil", new = 300, limit = 100 }\n'
        'dampers.wear = { signal = "body_damping", new = 0.3, limit = 0.1 }\n'
        'filter.wear = { signal = "air_filter_drop", new = 1, limit = 6 }\n'
    )
    check = buses.check_parts(profile, [HEARD], {"engine_speed", "oil_pressure"})
    assert check.ok is None and check.message.startswith("Can be judged: pump. Measured only in a drive")
    assert "Cannot be judged: filter needs air_filter_drop." in check.message
    assert buses.check_parts(profile, [HEARD], set()).ok is False


@pytest.mark.parametrize(
    ("now", "ahead", "synchronised", "ok"),
    [
        (0, 0, False, False),
        (board.MIN_TIME + DAY, 0, False, None),
        (board.MIN_TIME + DAY, 0, True, True),
        (board.MIN_TIME + DAY, DAY, False, False),
        (board.MIN_TIME + DAY, DAY, True, None),
    ],
)
def test_the_clock(monkeypatch, now, ahead, synchronised, ok):
    monkeypatch.setattr(board, "_is_synchronised", lambda: synchronised)
    assert board.check_clock(now, now + ahead).ok is ok


def test_a_state_that_is_damaged_or_will_be_forgotten(tmp_path, monkeypatch):
    check, _ = board.check_state(write(tmp_path / "notes.db", "x" * 5000), None)
    assert check.ok is False and "is not a state file" in check.message
    mounts = write(tmp_path / "mounts", f"/dev/root / ext4 rw 0 0\nnone {tmp_path} overlay rw 0 0\n")
    monkeypatch.setattr(board, "MOUNTS", mounts)
    assert board.check_state(tmp_path / "bus.db", None)[0].ok is None
