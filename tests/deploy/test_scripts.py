"""The shell scripts, and what the agent and the depot tell systemd."""

import os
import re
import shutil
import socket
import subprocess
import threading
import uuid

import pytest

from support.brokers import broker, url
from support.candump import write
from support.certificates import DEPLOY
from support.commands import started
from support.depots import fetch
from support.rig import profile_of
from wearwatch.runtime import live
from wearwatch.runtime.watchdog import notify


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_shellcheck_passes_every_script():
    scripts = [path for path in DEPLOY.rglob("*") if path.is_file() and path.read_bytes().startswith(b"#!/bin/bash")]
    assert len(scripts) >= 4 and all(os.access(script, os.X_OK) for script in scripts)
    done = subprocess.run(["shellcheck", *scripts], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("typed", "as_agent", "run"),
    [
        ("status", True, "status --state {state}"),
        ("service pump --failed", True, "service --state {state} pump --failed"),
        ("record pump -- -3", True, "record --state {state} pump -- -3"),
        ("replay a.log --state var/lib/wearwatch/state.db", True, "replay a.log --state var/lib/wearwatch/state.db"),
        ("plan --state={state}", True, "plan --state={state}"),
        ("status --state mine.db", False, "status --state mine.db"),
        ("doctor --json", True, "doctor --state {state} --profile {profile} --json"),
        ("doctor --profile {profile}", True, "doctor --state {state} --profile {profile}"),
        ("doctor --profile mine.toml", False, "doctor --profile mine.toml"),
        ("scan", False, "scan"),
        ("", False, ""),
    ],
)
def test_a_command_on_the_agents_state_runs_as_the_agents_user(tmp_path, typed, as_agent, run):
    places = {"state": tmp_path / "var/lib/wearwatch/state.db", "profile": tmp_path / "etc/wearwatch/profile.toml"}
    user = f"-u wearwatch -- {tmp_path}/opt/wearwatch/current/bin/wearwatch " if as_agent else ""
    assert wrapped(tmp_path, typed.format(**places), "wearwatch").partition(" ")[2] == user + run.format(**places)


@pytest.mark.parametrize(
    ("typed", "as_depot", "run"),
    [
        ("account list", True, "account --store postgresql:///fleet?a=b&c=$d list"),
        ("backup --to copy.db", True, "backup --store postgresql:///fleet?a=b&c=$d --to copy.db"),
        ("backup --store a.db --to var/lib/wearwatch-depot/b.db", True, None),
        ("account list --store=var/lib/wearwatch-depot/fleet.db", True, None),
        ("backup --store a.db --to b.db", False, None),
        ("backup --help", False, None),
    ],
)
@pytest.mark.parametrize("others", [[], ["wearwatch"]], ids=["a depot", "a vehicle too"])
def test_a_command_on_the_depots_store_runs_as_the_depots_user(tmp_path, others, typed, as_depot, run):
    settings = '#STORE=old.db\nOPTIONS=--url-prefix /fleet\nSTORE="postgresql:///fleet?a=b&c=$d" '
    (tmp_path / "etc/wearwatch-depot").mkdir(parents=True)
    write(tmp_path / "etc/wearwatch-depot/depot.env", settings)
    said = wrapped(tmp_path, typed, "wearwatch-depot", *others, as_root=True)
    assert said.endswith(f"/opt/wearwatch-depot/current/bin/wearwatch {run or typed}")
    assert ("setpriv --reuid wearwatch-depot " in said) == as_depot
    assert ("dac_override" in said) == (as_depot and typed.startswith("backup"))


def wrapped(root, typed, *installed, as_root=False):
    """Return the command line that the installed `wearwatch` runs."""
    programs = [root / "opt" / name / "current/bin/wearwatch" for name in installed]
    for stand_in in *programs, root / "sudo", root / "runuser", root / "setpriv":
        stand_in.parent.mkdir(parents=True, exist_ok=True)
        write(stand_in, '#!/bin/sh\necho "$0 $*"\n').chmod(0o755)
    wrapper = (DEPLOY / "wearwatch").read_text().replace("=/", f"={root}/").replace("EUID == 0", str(int(as_root)))
    command = ["bash", "-c", wrapper, "wearwatch", *typed.split()]
    return subprocess.check_output(command, cwd=root, env={"PATH": f"{root}:/usr/bin:/bin"}, text=True)[:-1]


@pytest.mark.parametrize("abstract", [False, True])
def test_the_agent_says_that_it_is_ready_and_then_that_it_lives(tmp_path, monkeypatch, abstract):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    monkeypatch.setattr(live, "STEP_SECONDS", 0.01)
    name, stop = uuid.uuid4().hex, threading.Event()
    monkeypatch.setenv("NOTIFY_SOCKET", "@" * abstract + name)
    profile = profile_of(f'[buses.main]\ninterface = "virtual"\nchannel = "{name}"')
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" * abstract + name)
        systemd.settimeout(30)
        agent = threading.Thread(target=live.run, args=(profile, None, None, stop))
        agent.start()
        try:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        finally:
            stop.set()
            agent.join()


def test_the_depot_has_started_only_once_it_serves_its_pages(tmp_path, monkeypatch):
    """Otherwise a slow start would use up the time for which the installer watches a new release."""
    assert "\nType=notify\n" in (DEPLOY / "depot/wearwatch-depot.service").read_text()
    name = uuid.uuid4().hex
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, broker() as port:
        systemd.bind(f"\0{name}")
        systemd.settimeout(30)
        options = "--mqtt", url(port), "--store", tmp_path / "fleet.db", "--listen", "127.0.0.1:0"
        with started("depot", *options, stderr=subprocess.PIPE, text=True) as depot:
            assert systemd.recv(99) == b"READY=1"
            assert fetch(depot.stderr.readline().split()[-1])


def test_each_variable_in_the_depots_command_is_set():
    unit, settings = ((DEPLOY / "depot" / name).read_text() for name in ("wearwatch-depot.service", "depot.env"))
    given = re.findall(r"^Environment=(\w+)=", unit, re.MULTILINE) + re.findall(r"^(\w+)=", settings, re.MULTILINE)
    assert set(re.findall(r"\$\{?(\w+)", unit)) == set(given)


def test_systemd_never_refuses_a_start_for_coming_too_soon():
    units = [*DEPLOY.glob("*/*.service"), DEPLOY / "depot/mosquitto.dropin"]
    assert [unit.name for unit in units if "\nStartLimitIntervalSec=0\n" not in unit.read_text()] == []


def test_a_systemd_that_is_absent_or_not_listening_never_holds_up_the_agent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", "systemd")
    notify("READY=1")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("systemd")
        for _ in range(2000):  # more than its queue holds
            notify("WATCHDOG=1")
        assert systemd.recv(99) == b"WATCHDOG=1"
