"""Made-up adapters that follow the CANable's firmware and LAWICEL's protocol."""

from contextlib import contextmanager

import pytest

from sim_bus.car_elm327 import on_terminal
from support.live import listening, profile_with
from wearwatch.sources.live import polling, slcan, slcan_setup


class Canable:
    """It has no L, and answers nothing."""

    def __init__(self, lacks="", misses=0):
        self.commands, self.is_open, self._rest = [], False, ""
        self._lacks, self._misses = lacks.split(), misses  # the first commands are missed while it boots

    def respond(self, typed):
        *commands, self._rest = (self._rest + typed.decode()).split("\r")
        printed = b""
        for command in commands:
            self.commands.append(command)
            if len(self.commands) > self._misses:
                printed += self.execute(command)
        return printed + b"t1231AA\r" * self.is_open

    def execute(self, command):
        self.is_open = {"O": True, "C": False}.get(command, self.is_open)
        return b""


class Lawicel(Canable):
    """It answers with a BEL whatever it lacks, or cannot do while open or closed."""

    def execute(self, command):
        if command in self._lacks or command[:1] in self._lacks or (command[:1] in ("C", "t")) != self.is_open:
            return b"\a"
        self.is_open = command[:1] in ("O", "L", "t")
        return b"\r"


class Parked(Lawicel):
    def respond(self, typed):
        return super().respond(typed).replace(b"t1231AA\r", b"")


@pytest.fixture
def through(tmp_path, monkeypatch):
    monkeypatch.setattr(slcan, "BOOT_SECONDS", 0.15)
    monkeypatch.setattr(slcan_setup, "ANSWER_SECONDS", 0.1)
    monkeypatch.setattr(polling, "LISTEN_SECONDS", 0)

    @contextmanager
    def through(adapter, **settings):
        bus = {"interface": "slcan", "channel": str(tmp_path / "can"), "bitrate": 250_000, **settings}
        with on_terminal(adapter, tmp_path / "can"), listening(profile_with(main=bus)) as heard:
            yield heard

    return through


@pytest.mark.parametrize(("adapter", "words"), [(Canable(), "like a CANable"), (Lawicel("L"), "BEL in answer to L")])
def test_an_adapter_that_cannot_listen_only_is_named_and_never_opened(through, caplog, adapter, words):
    with through(adapter, options={"listen_only": True}) as heard:
        heard.until(lambda: words in caplog.text)
        assert heard.problem().cause == "settings" and "remove `listen_only`" in heard.problem().message
    assert set(adapter.commands) == {"", "C", "S5", "L"}


def test_a_refused_bitrate_is_named_without_waiting_for_a_boot(through, monkeypatch):
    monkeypatch.setattr(slcan, "BOOT_SECONDS", 1000)
    monkeypatch.setattr(slcan_setup, "FRAME_SECONDS", 0.1)
    with through(Parked("S5")) as heard:
        heard.until(lambda: heard.problem().cause == "bitrate")
        assert "refuses 250000 bit/s" in heard.problem().message


def test_the_bels_of_a_sound_adapter_on_a_silent_bus_are_no_problem(through, caplog, monkeypatch):
    verdicts, problem = [], slcan_setup.SlcanSetup.problem
    monkeypatch.setattr(slcan_setup.SlcanSetup, "problem", lambda self: verdicts.append(problem(self)))
    with through(Parked(), options={"listen_only": True}) as heard:
        heard.until(lambda: verdicts)
    assert verdicts == [None]


def test_an_adapter_that_was_still_booting_is_set_up_again(through):
    with through(adapter := Canable(misses=5)) as heard:
        heard.until(lambda: heard.frames)
    assert adapter.commands[5:8] == ["C", "S5", "O"]


def test_a_polled_canable_is_told_not_to_repeat_frames_before_it_sends_one(through):
    with through(adapter := Canable(), poll=True) as heard:
        heard.until(lambda: len(adapter.commands) > 9)
    assert adapter.commands[5:10] == ["C", "A0", "S5", "O", "t7DF80201000000000000"]


def test_a_refused_frame_is_reported(through):
    with through(adapter := Lawicel("t"), poll=True) as heard:
        heard.until(lambda: "refuses to send" in getattr(heard.problem(), "message", ""))
    assert "A0" not in adapter.commands
