"""The doctor against Mosquitto with TLS, and the ACL that the depot's installer gives it."""

import shutil
import subprocess
from datetime import timedelta

import pytest

from support.brokers import broker, needs_mosquitto, subscriber, tls_broker, url
from support.candump import write
from support.certificates import DEPLOY, authority, certificate_script, files_in
from support.commands import wait_for
from support.link import Vehicle, server
from support.rig import profile_of
from wearwatch.doctor import broker as doctor
from wearwatch.doctor.certificates import check_dates, read_certificates
from wearwatch.link.broker import Broker
from wearwatch.link.embedded import free_port
from wearwatch.profile.schema import Mqtt

pytestmark = [needs_mosquitto, pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    root = authority(tmp_path_factory.mktemp("fleet"), "bus-17", "bus-18")
    certificate_script(root, "revoke", "bus-18")
    return root


@pytest.fixture(scope="module")
def address(fleet):
    with tls_broker(fleet, settings=f"acl_file {DEPLOY}/depot/mosquitto.acl") as port:
        yield f"mqtts://127.0.0.1:{port}"


def checks(address, vehicle="bus-17", extra="", **files):
    keys = "".join(f"{key} = '{path}'\n" for key, path in files.items())
    profile = profile_of(f'vehicle.id = "{vehicle}"\nparts.pump.rate = 1\n[mqtt]\nurl = "{address}"\n{keys}{extra}')
    return {check.name: check for check in doctor.check_broker(profile, None)}


def failure(*arguments, **files):
    check = checks(*arguments, **files)["mqtt"]
    assert check.ok is False, check
    return check.message


def test_a_good_setup_passes_unheard_and_leaves_the_agent_connected(fleet, address):
    files, vehicle = files_in(fleet / "bus-17"), Vehicle()
    login = Broker.from_settings(Mqtt(url=address, **files_in(fleet / "etc/wearwatch-depot")))
    with (
        subscriber(login.port, lambda client: client.tls_set_context(login.tls)) as depot,
        vehicle.linked(address, commands=True, **files) as link,
    ):
        wait_for(lambda: link.is_connected)
        found = checks(address, extra="commands = true\nhome_assistant = true", **files)
        vehicle.raise_alerts("afterwards")
        vehicle.deliver()
        wait_for(lambda: depot.heard("state"))
        assert link.connections == 1
        assert [message.topic.split("/")[-1] for message in depot.messages] == ["status", "alert", "state"]
    outcomes = {name: check.ok for name, check in found.items()}
    assert outcomes == {"mqtt": True, "mqtt.commands": None, "mqtt.certificate": True}


def test_each_failure_to_log_in_says_what_to_do(fleet, address):
    files = files_in(fleet / "bus-17")
    assert "issued to 'bus-17': make that the vehicle.id" in failure(address, "bus-71", **files)
    assert "not revoked" in failure(address, "bus-18", **files_in(fleet / "bus-18"))
    assert "wearwatch-certificate issue" in failure(address, ca_file=files["ca_file"])
    assert "mqtt.ca_file must be" in failure(address, **files | {"ca_file": fleet / "bus-18/certificate.pem"})
    assert "who may read its files" in failure(address, **files | {"key_file": fleet / "absent.pem"})
    assert "port without TLS" in failure(address.replace("mqtts", "mqtt"))
    assert "the broker is running" in failure(url(free_port()))
    with broker(settings="allow_anonymous false") as port:
        assert "the password" in failure(url(port))


def test_a_server_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(doctor, "ANSWER_SECONDS", 0.05)
    with server(lambda peer: peer.recv(999) and peer.recv(999)) as port:
        assert "did not answer in MQTT" in failure(url(port))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("topic readwrite #\ntopic deny wearwatch/+/alert", "may not write wearwatch/bus-17/alert."),
        ("topic readwrite wearwatch/#", "may not write homeassistant/device/wearwatch/bus-17/config."),
        ("topic write #", "may not read wearwatch/bus-17/command."),
    ],
)
def test_what_the_acl_denies_is_named(tmp_path, monkeypatch, rule, words):
    monkeypatch.setattr(doctor, "ECHO_SECONDS", 0.3)
    with broker(settings=f"allow_anonymous true\nacl_file {write(tmp_path / 'acl', rule)}") as port:
        assert words in failure(url(port), extra="commands = true\nhome_assistant = true")


def test_an_acl_that_cannot_be_asked_is_not_called_right():
    with broker(settings="max_qos 1\nallow_anonymous true") as port:
        assert {name: check.ok for name, check in checks(url(port)).items()} == {"mqtt": True, "mqtt.acl": None}


def test_a_certificate_is_warned_of_for_its_last_month(fleet, tmp_path):
    path, key = tmp_path / "dated.pem", fleet / "bus-17/key.pem"
    request = "openssl", "req", "-x509", "-key", key, "-subj", "/O=Fleet/CN=bus-17", "-days", "40", "-out", path
    subprocess.run(request, check=True, capture_output=True)
    [certificate] = read_certificates(path)
    assert (certificate.name, certificate.end - certificate.start) == ("bus-17", timedelta(days=40))
    found = [check_dates({"its": certificate}, certificate.start + timedelta(days=days)) for days in (-1, 9, 11, 41)]
    assert [check.ok for check in found] == [False, True, None, False]
    assert f"expired on {certificate.end:%Y-%m-%d}" in found[-1].message
