"""The public functions return what their commands print, and refuse what they refuse."""

import math
import re
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest

import wearwatch
from support.candump import running, write
from support.commands import refusal, result
from support.rig import DAY, MIDNIGHT

FILES = {
    "a.log": running(120),
    "b.log": running(60, start=MIDNIGHT + DAY),
    "bus.toml": 'vehicle.id = "bus"\nparts.pump = { life_hours = 0.04, age_hours = 0 }',
    "extra.dbc": 'BO_ 256 Extra: 8 ECU\n SG_ level : 0|8@1+ (1,0) [0|255] "" ECU\n',
    "pads.csv": "unit,time,value\nfront,0,20\nfront,100,18.2\nfront,200,15.9\nfront,300,14\nrear,0,20\n",
    "lives.csv": "time,time.normal,time.critical,failed\n2,1,1,1\n6,3,3,1\n4,2,2,0\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        write(tmp_path / name, text)


def call(name, *arguments, **keywords):
    """Return a call of the public function `name`, to be made later."""
    return lambda: getattr(wearwatch, name)(*arguments, **keywords)


SAME_RESULT = {
    "scan a.log": call("scan", "a.log"),
    "scan a.log b.log --dbc extra.dbc": call("scan", [Path("a.log"), "b.log"], dbc=Path("extra.dbc")),
    "replay a.log": call("replay", Path("a.log")),
    "forecast pads.csv --limit 3": call("forecast", "pads.csv", limit=3),
    "forecast pads.csv --limit 3 --new 21 --trend Linear": call(
        "forecast", "pads.csv", limit=3, new=21, trend="Linear"
    ),
    "forecast pads.csv --limit 14 --fleet pads.csv": call("forecast", "pads.csv", limit=14, fleet="pads.csv"),
    "fit lives.csv": call("fit", Path("lives.csv")),
    "plan --profile bus.toml --hours 1": call("plan", profile=Path("bus.toml"), hours=1),
    "plan --profile ikarus --km 900 --speed 30 --mix road.critical=0.3 --fleet 4 --confidence 0.5": call(
        "plan", profile="ikarus", km=900, speed=30, mix={"road.critical": 0.3}, fleet=np.int64(4), confidence=0.5
    ),
    "plan --profile ikarus --hours 9 --mix road.critical=1 --start repaired": call(
        "plan", profile="ikarus", hours=np.float32(9), mix="road.critical=1", start="repaired"
    ),
}


@pytest.mark.parametrize("command", SAME_RESULT)
def test_it_returns_what_the_command_prints(command, capsys):
    document = SAME_RESULT[command]()
    assert capsys.readouterr().out == ""
    printed = result(*command.split())
    if "stream" in printed:  # the random id of a replay's state
        printed["stream"] = document["stream"]
    assert repr(document) == repr(printed)  # repr tells 1 from 1.0, and a numpy float from a plain one


def test_a_figure_that_cannot_be_told_is_none():
    assert wearwatch.fit("lives.csv")["exponential"]["rates"] == {"normal": None, "critical": None}


def test_replay_keeps_a_state_and_writes_a_page_and_plan_reads_that_state():
    document = wearwatch.replay(Path().glob("*.log"), profile=Path("bus.toml"), state="bus.db", report="trip.html")
    assert document.pop("alerts")[-1]["level"] == "overdue"
    assert document | {"agent": ANY} == result("status", "--state", "bus.db")
    assert document["parts"]["pump"]["hours"] == pytest.approx(180 / 3600, abs=0.001)
    assert "Pump" in Path("trip.html").read_text("utf-8")
    assert wearwatch.plan(state="bus.db", hours=1) == result("plan", "--state", "bus.db", "--hours", 1)


def test_scan_writes_the_profile_that_the_command_does():
    wearwatch.scan("a.log", dbc=["extra.dbc"], write_profile="ours.toml")
    result("scan", "a.log", "--dbc", "extra.dbc", "--write-profile", "theirs.toml")
    assert Path("ours.toml").read_text("utf-8") == Path("theirs.toml").read_text("utf-8")


REFUSED = {
    "scan missing.log": (call("scan", "missing.log"), "missing.log"),
    "scan a.log --seconds 0": (call("scan", "a.log", seconds=0), "--seconds"),
    "scan a.log --write-profile bus.toml": (call("scan", "a.log", write_profile="bus.toml"), "bus.toml exists"),
    "replay": (call("replay", []), "(?i)log"),
    "replay a.log --profile ikaros": (call("replay", "a.log", profile="ikaros"), "ikarus"),
    "replay a.log --report a.log": (call("replay", "a.log", report="a.log"), "--report"),
    "forecast pads.csv --limit nan": (call("forecast", "pads.csv", limit=math.nan), "--limit"),
    "forecast pads.csv --limit x": (call("forecast", "pads.csv", limit="x"), "--limit"),
    "forecast pads.csv --limit 3 --trend liner": (call("forecast", "pads.csv", limit=3, trend="liner"), "linear"),
    "fit pads.csv": (call("fit", "pads.csv"), "failed"),
    "plan --hours 1": (call("plan", hours=1), "--profile"),
    "plan --profile ikarus": (call("plan", profile="ikarus"), "--hours"),
}
for flag, value in [
    ("hours", 0),
    ("hours", math.nan),
    ("hours", 10**400),
    ("km", 2e9),
    ("speed", 0),
    ("fleet", 0),
    ("fleet", 2.5),
    ("fleet", True),
    ("confidence", 1),
    ("start", "used"),
    ("mix", 0.3),
]:
    keywords = {"profile": "ikarus", "km" if flag == "km" else "hours": 1, flag: value}
    words = " ".join(f"--{key} {given}" for key, given in keywords.items())
    REFUSED[f"plan {words}"] = call("plan", **keywords), f"--{flag}"


@pytest.mark.parametrize("command", REFUSED, ids=lambda command: command[:60])
def test_it_refuses_what_the_command_refuses(command):
    function, cause = REFUSED[command]
    with pytest.raises(wearwatch.InputError, match=cause):
        function()
    assert re.search(cause, refusal(*command.split()))


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (call("scan", []), "empty"),  # a pattern that matched no file must not start listening to a bus
        (call("replay", None), "LOG"),
        (call("replay", [["a.log"]]), "LOG"),
        (call("replay", "a\0.log"), "LOG"),
        (call("replay", "a.log", state=1), "--state"),
        (call("replay", "a.log", mqtt=1883), "--mqtt"),
        (call("fit", b"lives.csv"), "LIVES"),
        (call("forecast", "pads.csv", limit=None), "--limit"),
        (call("plan", profile="ikarus", hours=1, mix={"road.critical": "most"}), "--mix road.critical"),
    ],
)
def test_a_value_that_no_command_line_could_hold_is_refused_too(function, cause):
    with pytest.raises(wearwatch.InputError, match=cause):
        function()
