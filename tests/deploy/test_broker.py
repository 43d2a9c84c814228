"""The depot's own Mosquitto configuration and ACL, with certificates from its own script."""

import json
import os
import shutil
import ssl
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from support.brokers import needs_mosquitto
from support.certificates import authority, certificate_script, files_in
from support.commands import wait_for
from support.depot_site import DEPOT, Site
from support.depots import fetch
from support.link import Vehicle
from wearwatch.depot.message_validation import LEAVES
from wearwatch.depot.serve import running_depot
from wearwatch.link.broker import Broker
from wearwatch.link.connection import LinkError
from wearwatch.profile.schema import Mqtt
from wearwatch.store import outbox

pytestmark = [needs_mosquitto, pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    return authority(tmp_path_factory.mktemp("fleet"), "bus-17", "bus-18", "homeassistant")


@pytest.fixture
def site(fleet):
    """In memory where it can be: the broker syncs its file at every save, and a kill does not test that."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        yield Site(fleet, Path(folder))


def accepted(connection, topic, payload=b"{}"):
    return not connection.publish(topic, payload, False, 30).is_failure


def test_a_vehicle_may_write_its_own_topics_and_no_others(site):
    leaves = {"status", *outbox.LEAVES.values(), *LEAVES}
    with site.broker(), site.listener(DEPOT) as depot, site.connection(site.login("bus-17")) as bus:
        for topic in [*(f"wearwatch/bus-18/{leaf}" for leaf in [*leaves, "command"]), "wearwatch/bus-17/command", "x"]:
            assert not accepted(bus, topic), topic
        assert all(accepted(bus, f"wearwatch/bus-17/{leaf}") for leaf in leaves)
        wait_for(lambda: len(depot.messages) >= len(leaves))
    assert {message.topic for message in depot.messages} == {f"wearwatch/bus-17/{leaf}" for leaf in leaves}


def test_a_vehicle_hears_its_own_commands_and_nothing_else(site):
    with (
        site.broker(),
        site.listener("bus-17") as bus,
        site.connection(site.login("bus-18")) as other,
        site.connection(site.login(DEPOT)) as depot,
    ):
        assert accepted(other, "wearwatch/bus-18/alert")
        assert not accepted(depot, "wearwatch/bus-17/alert")
        assert accepted(depot, "wearwatch/bus-18/command") and accepted(depot, "wearwatch/bus-17/command")
        wait_for(lambda: bus.texts("command"))
    assert [message.topic for message in bus.messages] == ["wearwatch/bus-17/command"]


def test_home_assistant_hears_a_vehicles_own_discovery_and_can_send_no_command(site):
    own, other = (f"homeassistant/device/wearwatch/{vehicle}/config" for vehicle in ("bus-17", "bus-18"))
    with (
        site.broker(),
        site.connection(site.login("bus-17")) as bus,
        site.connection(site.login("homeassistant")) as home,
    ):
        for topic in own, "wearwatch/bus-17/state":
            bus.publish(topic, b"kept", True, 30)
            assert home.read_retained(topic, 30) == b"kept"
        assert bus.read_retained(own, 30) == b"kept"
        assert not accepted(bus, other) and not accepted(home, "wearwatch/bus-17/command")


def test_the_certificate_gives_the_name_whatever_user_name_is_claimed(site):
    login = Broker.from_settings(Mqtt(url=site.url, username="depot", **files_in(site.fleet / "bus-17")))
    with site.broker(), site.connection(login) as bus:
        assert not accepted(bus, "wearwatch/bus-18/command")
        assert accepted(bus, "wearwatch/bus-17/alert")


@pytest.mark.parametrize(("who", "hears"), [(DEPOT, [b"report", b"end"]), ("bus-17", [b"end"])])
def test_a_shared_subscription_serves_the_depot_alone(site, who, hears):
    heard = []
    with site.broker(), site.connection(site.login(who)) as reader:
        for name in "$share/fleet/wearwatch/+/state", "wearwatch/bus-17/command":
            reader.subscribe(name, heard.append, 30)
        accepted(reader, "x")  # its answer comes after those to the subscriptions
        with site.connection(site.login("bus-18")) as bus, site.connection(site.login(DEPOT)) as depot:
            assert accepted(bus, "wearwatch/bus-18/state", b"report")
            assert accepted(depot, "wearwatch/bus-17/command", b"end")
        wait_for(lambda: reader.listen() or b"end" in heard)
    assert heard == hears


def test_alerts_outlast_a_stopped_depot_and_a_killed_broker(site):
    vehicle, store, count = Vehicle(), str(site.folder / "fleet.db"), 1001  # one more than Mosquitto keeps by default
    with site.broker() as broker, site.saving_alerts(broker):
        with running_depot(site.login(DEPOT), store):
            pass
        vehicle.raise_alerts(*range(count))
        with vehicle.linked(site.url, **files_in(site.fleet / "bus-17")):
            vehicle.deliver()
        wait_for(lambda: f'"message":"{count - 1}"'.encode() in site.saved())
    with site.broker(), running_depot(site.login(DEPOT), store) as address:

        def alerts():
            return json.loads(fetch(f"{address}api/alerts?limit=1"))["alerts"]

        wait_for(lambda: [alert["message"] for alert in alerts()] == [str(count - 1)])


def test_a_life_or_a_reply_is_saved_at_once_but_a_report_rewrites_nothing(site):
    with site.broker() as broker, site.saving_alerts(broker), site.connection(site.login("bus-17")) as bus:
        for leaf in "life", "reply":
            bus.publish(f"wearwatch/bus-17/{leaf}", f"a {leaf}".encode(), True, 30)
            wait_for(lambda leaf=leaf: f"a {leaf}".encode() in site.saved())
        for _ in range(20):
            bus.publish("wearwatch/bus-17/state", b"a report", True, 30)
        time.sleep(1.3)  # past the least time between saves
        assert b"a report" not in site.saved()


def test_no_one_is_let_in_without_a_certificate_in_force(tmp_path):
    site = Site(authority(tmp_path, "bus-17", "bus-18"), tmp_path)
    assert certificate_script(tmp_path, "revoke", "bus-17").returncode == 0
    (tmp_path / "bus-17").rename(tmp_path / "stolen")
    assert certificate_script(tmp_path, "issue", "bus-17").returncode == 0
    nameless = Broker.from_settings(Mqtt(url=site.url, ca_file=str(tmp_path / "bus-17/ca.pem")))
    with site.broker():
        for login in site.login("stolen"), nameless:
            with pytest.raises((LinkError, ssl.SSLError)), site.connection(login):
                pass
        for name in "bus-17", "bus-18":
            with site.connection(site.login(name)) as bus:
                assert accepted(bus, f"wearwatch/{name}/alert")


@pytest.mark.parametrize("clock", [1, 2**31 + 86_400], ids=["1970", "2038"])
def test_certificates_hold_whatever_the_clock_says(fleet, clock):
    """Strictly too, as Python checks them from 3.13 on."""
    files = fleet / "etc/mosquitto/certs/wearwatch"

    def holds(purpose, folder):
        trust = "-CAfile", files / "ca.pem", "-crl_check", "-CRLfile", files / "revoked.pem"
        command = "openssl", "verify", "-x509_strict", "-attime", str(clock), "-purpose", purpose, *trust
        return subprocess.run([*command, folder / "certificate.pem"], capture_output=True).returncode == 0

    assert holds("sslserver", files) and holds("sslclient", fleet / "bus-17")
    assert not holds("sslserver", fleet / "bus-17")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["issue", "depot"], "no vehicle can have that name"),
        (["issue", "bus/17"], "a vehicle's name has"),
        (["issue", "+"], "a vehicle's name has"),
        (["issue", "bus-17"], "is there already"),
        (["revoke", "bus-1"], "no certificate of 'bus-1'"),
        (["broker", "mqtts://localhost:8883"], "not a host name"),
        (["broker"], "usage"),
    ],
)
def test_the_certificate_script_refuses_a_slip(fleet, arguments, words):
    done = certificate_script(fleet, *arguments)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
