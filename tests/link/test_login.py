"""Finding the broker and being let in: URLs, passwords and TLS."""

import logging
import shutil
import subprocess

import pytest

from support.brokers import broker, needs_mosquitto, tls_broker, url
from support.candump import running, write
from support.certificates import authority, files_in
from support.commands import refusal, run
from support.link import PROFILE, Vehicle
from wearwatch.errors import InputError
from wearwatch.link.broker import PASSWORD_VARIABLE, Broker
from wearwatch.link.embedded import free_port
from wearwatch.profile.load import load_profile
from wearwatch.profile.schema import Mqtt
from wearwatch.runtime.outbox_relay import client_for

SECRET = "91827 pass#wörd"


@pytest.fixture
def log(tmp_path):
    return write(tmp_path / "trip.log", running(5))


@pytest.mark.parametrize(
    ("given", "host", "port", "username"),
    [
        ("mqtt://depot.example", "depot.example", 1883, None),
        ("MQTTS://Depot.example/", "depot.example", 8883, None),
        ("mqtt://bus%2017@[::1]:1884", "::1", 1884, "bus 17"),
        (" mqtt://depot_pc:1884 ", "depot_pc", 1884, None),
    ],
)
def test_a_url_gives_the_host_port_and_user(given, host, port, username):
    found = Broker.from_settings(Mqtt(url=given))
    assert (found.host, found.port, found.username) == (host, port, username)
    assert bool(found.tls) == (port == 8883)


@pytest.mark.parametrize(
    "given",
    [
        "",
        "localhost:1883",
        "http://localhost",
        "mqtt://",
        "mqtt://localhost:0",
        "mqtt://localhost:65536",
        "mqtt://localhost:port",
        "mqtt://localhost/wearwatch",
        "mqtt://localhost?password=91827",
        "mqtt://local host",
        "mqtt://local..host",
        "mqtt://[::1",
        "mqtt://bus:91827@localhost",
        "mqtt://bus:91827/x@localhost",
        "mqtt://localhost:9182#7@localhost",
    ],
)
def test_a_bad_url_is_refused_without_being_repeated(given):
    with pytest.raises(InputError, match=r"^--mqtt: .*(write it as mqtt://HOST|use a password file)") as error:
        Broker.from_settings(Mqtt(url=given))
    assert "9182" not in str(error.value)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('url = "localhost"', "bus.toml: mqtt.url: not a broker's URL"),
        ('url = "mqtt://localhost"\nca_file = "trip.log"', "must start with mqtts://"),
        ('url = "mqtt://localhost"\nkey_file = "trip.log"', "must start with mqtts://"),
        ('url = "mqtts://localhost"\nca_file = "absent.pem"', "absent.pem: cannot use this CA file"),
        ('url = "mqtts://localhost"\nca_file = "trip.log"', "trip.log: cannot use this CA file"),
        ('url = "mqtts://localhost"\nkey_file = "trip.log"', "trip.log: a key needs its certificate"),
        ('url = "mqtts://localhost"\ncertificate_file = "trip.log"', "trip.log: need a PEM certificate"),
        ('url = "mqtt://localhost"\npassword_file = "trip.log"', "a user name is needed"),
        ('url = "mqtt://bus@localhost"\npassword_file = "absent"', "absent: cannot read this password file"),
        ('url = "mqtt://bus@localhost"\npassword_file = "long"', "at most 65,535 bytes"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_any_connection(tmp_path, log, table, words):
    write(tmp_path / "long", "x" * 70_000)
    profile = load_profile(str(write(tmp_path / "bus.toml", f"{PROFILE}[mqtt]\n{table}\n")))
    with pytest.raises(InputError, match=words):
        client_for(profile, None, live=True)


def test_a_command_exits_2_without_a_good_url_or_a_vehicle_id(log):
    assert "--mqtt: not a broker's URL" in refusal("replay", log, "--mqtt", f"127.0.0.1:{free_port()}")
    assert "vehicle.id is needed" in refusal("replay", log, "--mqtt", url(free_port()))


@needs_mosquitto
@pytest.mark.skipif(not shutil.which("mosquitto_passwd"), reason="mosquitto_passwd is not installed")
@pytest.mark.parametrize("source", ["file", "Notepad", "environment", "wrong"])
def test_a_password_lets_the_vehicle_in_and_is_kept_nowhere(tmp_path, log, monkeypatch, caplog, source):
    caplog.set_level(logging.DEBUG)
    users = write(tmp_path / "users", f"bus:{SECRET}\n")
    subprocess.run(["mosquitto_passwd", "-U", users], check=True, capture_output=True)
    table = '[mqtt]\nusername = "bus"\n'
    monkeypatch.setenv(PASSWORD_VARIABLE, SECRET if source == "environment" else f"{SECRET}!")
    if source in ("file", "Notepad"):
        (tmp_path / "password").write_bytes(
            f"{SECRET}\n".encode() if source == "file" else f"{SECRET}\r\n".encode("utf-16")
        )
        table += 'password_file = "password"\n'
    profile, state = write(tmp_path / "bus.toml", PROFILE + table), tmp_path / "bus.db"
    with broker(settings=f"password_file {users}") as port:
        done = run("replay", log, "--profile", profile, "--state", state, "--mqtt", url(port))
    assert done.exit_code == 0
    assert ("Not authorized" in done.stderr) == ("not all was delivered" in done.stderr) == (source == "wrong")
    shown = done.output + caplog.text + repr(Broker.from_settings(Mqtt(url=url(port), username="bus")))
    assert "91827 pass" not in shown + state.read_bytes().decode("latin-1")


@pytest.fixture(scope="module")
def fleets(tmp_path_factory):
    """Our fleet's certificates, and those of another."""
    if not shutil.which("openssl"):
        pytest.skip("OpenSSL is not installed")
    return [authority(tmp_path_factory.mktemp("fleet"), "bus-17") for _ in range(2)]


@needs_mosquitto
def test_tls_with_a_ca_file_and_a_certificate(fleets):
    vehicle = Vehicle()
    vehicle.raise_alerts("first")
    with tls_broker(fleets[0]) as port, vehicle.linked(f"mqtts://127.0.0.1:{port}", **files_in(fleets[0] / "bus-17")):
        vehicle.deliver()


@needs_mosquitto
@pytest.mark.parametrize(
    "fault", ["another fleet's broker", "another host", "another fleet's vehicle", "no certificate"]
)
def test_tls_that_fails_keeps_the_alert_and_says_why(fleets, tmp_path, fault):
    ours, theirs = (files_in(fleet / "bus-17") for fleet in fleets)
    fleet = fleets[0]
    if fault == "another host":
        fleet = authority(tmp_path, "bus-17", host="depot.example")
    files, words = {
        "another fleet's broker": (theirs, "certificate verify failed"),
        "another host": (files_in(fleet / "bus-17"), "not valid for '127.0.0.1'"),
        "another fleet's vehicle": (theirs | {"ca_file": ours["ca_file"]}, "certificate"),
        "no certificate": ({"ca_file": ours["ca_file"]}, "certificate"),
    }[fault]
    vehicle = Vehicle()
    vehicle.raise_alerts("first")
    with tls_broker(fleet) as port, vehicle.linked(f"mqtts://127.0.0.1:{port}", **files) as link:
        vehicle.work_until(lambda: link.error)
        assert words in link.error
    assert vehicle.waiting() == ["alert", "state"]


@needs_mosquitto
def test_the_network_being_down_at_boot_does_not_hide_the_next_error(fleets, caplog):
    vehicle, port = Vehicle(), free_port()
    with vehicle.linked(f"mqtts://127.0.0.1:{port}", **files_in(fleets[1] / "bus-17")):
        vehicle.work_until(lambda: "Connection refused" in caplog.text)
        with tls_broker(fleets[0], port):
            vehicle.work_until(lambda: "certificate verify failed" in caplog.text)
