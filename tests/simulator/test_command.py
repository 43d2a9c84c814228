"""`wearwatch sim`, and the log and bus that it writes to."""

import math
import shutil
import subprocess
import sys
from pathlib import Path
from threading import Event

import can
import numpy as np
import pytest

import sim_bus
from sim_bus import Scenario, frames, play, truth
from support.commands import refusal, result, run
from support.simulated import all_frames

SHORT = Scenario(hours=0.01, seed=4, raw=True)
SHORT_OPTIONS = "--hours", 0.01, "--seed", 4, "--raw"


def assert_same(messages, sent):
    assert [message.timestamp for message in messages] == pytest.approx(sent.time.tolist(), abs=1e-6, rel=0)
    assert [(m.arbitration_id, m.is_extended_id, bytes(m.data)) for m in messages] == [
        (frame_id, True, data[:length].tobytes())
        for frame_id, length, data in zip(sent.id, sent.length, sent.data, strict=True)
    ]


@pytest.fixture
def ends(request):
    """Both ends of a virtual bus."""
    with (
        can.Bus(request.node.name, "virtual", preserve_timestamps=True) as sender,
        can.Bus(request.node.name, "virtual") as listener,
    ):
        yield sender, listener


def heard(listener):
    return list(iter(lambda: listener.recv(0), None))


@pytest.mark.parametrize("name", ["bus.log", "bus.log.gz"])
def test_python_can_reads_the_log_and_the_truth_is_printed(tmp_path, name):
    printed = result("sim", "--log", tmp_path / name, *SHORT_OPTIONS)
    assert (printed["hours"], printed["km"]) == (0.01, truth(SHORT).km)
    assert printed["consumed"] == truth(SHORT).consumed
    with can.LogReader(tmp_path / name) as log:
        assert_same(list(log), all_frames(SHORT))


def test_the_truth_is_a_table_by_default(tmp_path):
    table = run("sim", "--log", tmp_path / "bus.log", "--hours", 1, "--wear-speed", 2500).stdout
    assert ["Cylinder", "50", "%"] in [line.split() for line in table.splitlines()]


def test_a_virtual_bus_gets_the_simulated_times(ends):
    play(frames(SHORT), ends[0], math.inf)
    assert_same(heard(ends[1]), all_frames(SHORT))


def test_playing_keeps_the_pace_and_cuts_the_night_short(ends, monkeypatch):
    class Clock(Event):
        now = 0.0

        def wait(self, seconds):
            self.now += seconds

    clock, scenario = Clock(), Scenario(hours=0.2, shift_hours=0.1, shifts_per_day=1)
    monkeypatch.setattr("sim_bus.output.monotonic", lambda: clock.now)
    play(frames(scenario), ends[0], speed=10, stop=clock)
    gaps = np.diff(all_frames(scenario).time)
    assert clock.now == pytest.approx((gaps.sum() - gaps.max()) / 10 + 20, abs=0.01)


def test_playing_can_be_stopped(ends):
    stop = Event()
    stop.set()
    play(frames(Scenario()), ends[0], stop=stop)
    assert heard(ends[1]) == []


def test_the_command_transmits_on_the_bus_that_it_is_given(ends, request, monkeypatch):
    monkeypatch.setattr("sim_bus.output.MAX_WAIT_SECONDS", 0)
    result("sim", "--bus", f"virtual:{request.node.name}", *SHORT_OPTIONS)
    assert [message.arbitration_id for message in heard(ends[1])] == all_frames(SHORT).id.tolist()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "either --log FILE or --bus"),
        (["--log", "bus.log", "--bus", "virtual:a"], "either --log FILE or --bus"),
        (["--bus", "virtual"], "both the interface and the channel"),
        (["--bus", "virtul:a"], "did you mean 'virtual'"),
        (["--bus", "slcan:absent-port"], "check that the channel exists"),
        (["--log", "absent/bus.log"], "absent/bus.log: No such file"),
        (["--log", "bus.log", "--hours", "nan"], "hours must be from"),
        (["--log", "bus.log", "--seed", "-1"], "seed must be from"),
        (["--log", "bus.log", "--wear-speed", "-1"], "wear speed must be from"),
        (["--log", "bus.log", "--period", "21"], "to 20, not 21"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    assert words in refusal("sim", *options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["trip.log", "trip.log.gz"])
def test_a_recording_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("precious")
    assert "already there" in refusal("sim", "--log", tmp_path / name)
    assert (tmp_path / name).read_text() == "precious"


def test_laid_out_as_in_a_wheel_it_finds_its_dbcs_without_importing_wearwatch(tmp_path):
    package = Path(sim_bus.__file__).parent
    shutil.copytree(package, tmp_path / "sim_bus")
    shutil.copytree(package.parent / "dbc", tmp_path / "wearwatch" / "dbc")
    script = "import sim_bus as s, sys; next(s.frames(s.Scenario())); print(s.__file__, 'wearwatch' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.strip() == f"{tmp_path / 'sim_bus' / '__init__.py'} False"
