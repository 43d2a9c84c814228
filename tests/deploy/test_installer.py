"""The installer, into a scratch root and with no network."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from support.candump import running, write
from support.certificates import DEPLOY
from support.commands import result

SYSTEMD = "systemctl", "systemd-analyze", "systemd-sysusers"
pytestmark = pytest.mark.skipif(not all(map(shutil.which, SYSTEMD)), reason="systemd is not installed")
needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")

WATCHDOG, WATCHDOG_SETTING = "sys/class/watchdog/watchdog0", "etc/systemd/system.conf.d/10-wearwatch.conf"

# For the tests that are not about pip.
QUICK_BUILD = """build_release() {
  mkdir "$release/bin" && ln -s /bin/true "$release/bin/python" && ln -s /bin/true "$release/bin/wearwatch"
}"""


@pytest.fixture
def root(tmp_path):
    return tmp_path / "root"


def install(root, *arguments, replacing="", **environment):
    """`replacing` is shell that goes over the installer's own functions."""
    script = DEPLOY / "install.sh"
    command = ["bash", "-c", f'source "$1"; {replacing}\nmain "${{@:2}}"', "test", script] if replacing else [script]
    environment |= {"WEARWATCH_ROOT": str(root), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    return subprocess.run([*command, *arguments], env=os.environ | environment, capture_output=True, text=True)


def succeeds(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def offline(tmp_path):
    """Settings under which pip finds every locked library installed already, but not wearwatch."""
    (packages := tmp_path / "packages").mkdir()
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if "wearwatch" not in package.name:
            (packages / package.name).symlink_to(package)
    return {"PYTHONPATH": str(packages), "PIP_NO_INDEX": "1", "PIP_COMPILE": "0"}


def releases(root):
    return list((root / "opt/wearwatch/releases").iterdir())


def current(root):
    return (root / "opt/wearwatch/current").resolve()


def complaints_about_units(root):
    """Each unit is checked with its program where the installer put it."""
    (folder := root / "checked").mkdir()
    for unit in (root / "etc/systemd/system").glob("wearwatch*"):
        write(folder / unit.name, unit.read_text().replace("=/opt/", f"={root}/opt/"))
    command = ["systemd-analyze", "verify", "--man=no", "--recursive-errors=no", *folder.iterdir()]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode or [line for line in done.stderr.splitlines() if "wearwatch" in line]


def test_a_second_run_is_an_upgrade_that_keeps_the_profile_and_the_state(root, tmp_path):
    assert succeeds(install(root, "vehicle", replacing=QUICK_BUILD)).stdout.endswith(": wearwatch doctor\n")
    assert (root / "etc/passwd").read_text().startswith("wearwatch:")
    assert (root / "etc/systemd/system/multi-user.target.wants/wearwatch.service").is_symlink()
    assert "net.core.rmem_max = 4194304" in (root / "etc/sysctl.d/90-wearwatch.conf").read_text()
    assert (root / "etc/udev/rules.d/90-wearwatch.rules").is_file()
    assert not complaints_about_units(root)

    first, profile, state = current(root), root / "etc/wearwatch/profile.toml", root / "var/lib/wearwatch/state.db"
    edited = profile.read_text().replace("# id =", "id =")
    state.parent.mkdir(parents=True)
    result("replay", write(tmp_path / "trip.log", running(60)), "--profile", write(profile, edited), "--state", state)
    environment = offline(tmp_path)
    succeeds(install(root, "vehicle", **environment))
    assert releases(root) == [current(root)] != [first]
    assert profile.read_text() == edited
    assert list(state.parent.parent.iterdir()) == [state.parent]

    # The fitter's command, which knows where the state is, runs the release and not the checkout.
    wrapper = (root / "usr/local/bin/wearwatch").read_text().replace("=/", f"={root}/")
    command, environment = ["bash", "-c", wrapper, "wearwatch", "status", "--json"], os.environ | environment
    status = succeeds(subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True))
    assert '"bus-17"' in status.stdout


@pytest.mark.parametrize(("longest", "timeout"), [("15", "15"), ("0", "60"), ("65535", "60"), (None, "default")])
def test_the_hardware_watchdog_gets_a_time_that_its_driver_takes(root, longest, timeout):
    (root / WATCHDOG).mkdir(parents=True)
    if longest:
        write(root / WATCHDOG / "max_timeout", f"{longest}\n")
    succeeds(install(root, "vehicle", replacing=QUICK_BUILD))
    assert (root / WATCHDOG_SETTING).read_text().endswith(f"[Manager]\nRuntimeWatchdogSec={timeout}\n")


def test_a_watchdog_that_is_absent_in_use_or_switched_off_is_left_alone(root):
    assert "no hardware watchdog" in succeeds(install(root, "vehicle", replacing=QUICK_BUILD)).stdout
    (root / WATCHDOG).mkdir(parents=True)
    armed = f"{QUICK_BUILD}\non_system() {{ [[ $* != *RuntimeWatchdogUSec ]] || echo 1min; }}"
    assert "in use already" in succeeds(install(root, "vehicle", replacing=armed)).stdout
    assert not (root / WATCHDOG_SETTING).exists()

    (root / WATCHDOG_SETTING).parent.mkdir()
    write(root / WATCHDOG_SETTING, "off")
    succeeds(install(root, "vehicle", replacing=QUICK_BUILD))
    assert (root / WATCHDOG_SETTING).read_text() == "off"


def test_a_32_bit_system_is_warned_and_gets_the_libraries_that_pip_can_find(root):
    narrow = 'is_64_bit() { false; }; pip_install() { echo "pip $*"; ln -s /bin/true "$release/bin/wearwatch"; }'
    done = succeeds(install(root, "vehicle", replacing=narrow))
    assert "warning: the tested libraries have no wheels for a 32-bit system" in done.stderr
    assert [line for line in done.stdout.splitlines() if line.startswith("pip")] == [f"pip {current(root)}/source"]


def system_where(new_release_does, old_release_needs="true"):
    """Stands in for systemd. It notes each release that starts."""
    return f"""{QUICK_BUILD}
on_system() {{
  [[ $1 == start_service ]] || return 0
  if [[ $home/current -ef $release ]]; then {new_release_does}; else {old_release_needs}; fi &&
    realpath "$home/current" >>"$root/started"
}}"""


@pytest.fixture
def installed(root):
    """The old release, whose unit differs from the new one's, and its state."""
    succeeds(install(root, "vehicle", replacing=QUICK_BUILD))
    for folder in current(root) / "deploy", root / "etc/systemd/system":
        write(folder / "wearwatch.service", "# old\n")
        (folder / "wearwatch-can.path").unlink()
    (root / "var/lib/wearwatch").mkdir(parents=True)
    return current(root), write(root / "var/lib/wearwatch/state.db", "old")


@pytest.mark.parametrize(
    ("replacing", "restarts", "state_after"),
    [
        ("build_release() { false; }", False, "old"),
        (system_where('printf more >>"$state/state.db"; false'), True, "oldmore"),
        (system_where('printf new >"$state/state.db"; false', 'grep -q old "$state/state.db"'), True, "old"),
        (system_where("kill -HUP $$"), True, "old"),
    ],
    ids=["it cannot be built", "it does not start", "it has changed the state's format", "the session is lost"],
)
def test_a_failed_upgrade_leaves_the_old_release_running(root, installed, replacing, restarts, state_after):
    old, state = installed
    done = install(root, "vehicle", replacing=replacing)
    assert done.returncode and "the old one is still in use" in done.stderr
    assert releases(root) == [current(root)] == [old]
    assert (root / "etc/systemd/system/wearwatch.service").read_text() == "# old\n"
    assert not (root / "etc/systemd/system/wearwatch-can.path").exists()
    assert state.read_text() == state_after
    assert not (root / "var/lib/wearwatch.before-upgrade").exists()
    started = root / "started"
    assert started.read_text() == f"{old}\n" if restarts else not started.exists()


@needs_openssl
def test_a_failed_upgrade_of_the_vehicle_leaves_the_upgraded_depot_its_command(root, installed):
    write(installed[0] / "deploy/wearwatch", "# knows no depot\n")
    succeeds(install(root, "depot", "depot.example", replacing=QUICK_BUILD))
    assert "the old one is still in use" in install(root, "vehicle", replacing=system_where("false")).stderr
    assert (root / "usr/local/bin/wearwatch").read_text() == (DEPLOY / "wearwatch").read_text()


def test_it_does_not_claim_that_the_old_release_runs_when_neither_starts(root, installed):
    done = install(root, "vehicle", replacing=system_where("false", "false"))
    assert (done.returncode, current(root), installed[1].read_text()) == (1, installed[0], "old")
    assert "does not start either" in done.stderr


@needs_openssl
def test_a_depot_keeps_its_settings_and_its_authority(root):
    assert "give the name or address" in install(root, "depot").stderr
    succeeds(install(root, "depot", "depot.example", replacing=QUICK_BUILD))
    assert not complaints_about_units(root)
    config = (root / "etc/mosquitto/conf.d/wearwatch.conf").read_text()
    named = [line.split()[1] for line in config.splitlines() if line.partition(" ")[0].endswith("file")]
    assert len(named) == 5 and all((root / path[1:]).is_file() for path in named)
    assert (root / "etc/mosquitto/conf.d/wearwatch.acl").stat().st_mode & 0o777 == 0o600
    secrets = [*root.rglob("key.pem"), root / "etc/wearwatch-depot/depot.env"]
    assert len(secrets) == 4 and not any(path.stat().st_mode & 0o007 for path in secrets)

    write(root / "etc/wearwatch-depot/depot.env", "edited")
    kept = {path: path.read_bytes() for path in secrets}
    succeeds(install(root, "depot", replacing=QUICK_BUILD))
    assert {path: path.read_bytes() for path in secrets} == kept


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("wearwatch", ["vehicle"]), pytest.param("wearwatch-depot", ["depot", "depot.example"], marks=needs_openssl)],
)
def test_removal_leaves_only_the_user_the_settings_the_keys_and_the_state(root, name, arguments):
    def files():
        return {path for path in root.rglob("*") if path.is_symlink() or path.is_file()}

    (root / WATCHDOG).mkdir(parents=True)
    succeeds(install(root, *arguments, replacing=QUICK_BUILD))
    (state := root / "var/lib" / name).mkdir(parents=True)
    write(state / "state.db", "years of wear")
    folders = state, root / "etc" / name, root / "etc/mosquitto/certs"
    kept = {path for path in files() if path.parent == root / "etc" or any(map(path.is_relative_to, folders))}
    succeeds(install(root, "remove", arguments[0]))
    assert files() == kept

    again = install(root, "remove", arguments[0])
    assert (again.returncode, again.stderr) == (2, f"error: {name} is not installed\n")
    succeeds(install(root, arguments[0], replacing=QUICK_BUILD))


@needs_openssl
def test_a_machine_that_is_both_keeps_the_command_until_neither_needs_it(root):
    for arguments in ["vehicle"], ["depot", "depot.example"], ["remove", "vehicle"]:
        succeeds(install(root, *arguments, replacing=QUICK_BUILD))
    assert (root / "usr/local/bin/wearwatch").exists()
    succeeds(install(root, "remove", "depot"))
    assert not (root / "usr/local/bin/wearwatch").exists()


@pytest.mark.parametrize("typed", ["", "bus", "vehicle depot.example", "remove", "remove bus", "remove depot now"])
def test_a_slip_is_refused_before_anything_is_done(root, typed):
    done = install(root, *typed.split())
    assert (done.returncode, "usage:" in done.stderr, root.exists()) == (2, True, False)
