"""A broker that refuses a certificate or a subscription, or does not keep the depot's session."""

import json
import logging
import shutil
from itertools import pairwise

import pytest

from support.agents import stepped_agent
from support.brokers import broker, needs_mosquitto, subscriber, tls_broker, url
from support.certificates import authority, certificate_script, files_in
from support.commands import wait_for
from support.depots import fetch, report
from support.link import PROFILE, Network, Vehicle, server
from wearwatch.depot import mqtt_thread
from wearwatch.depot.serve import running_depot
from wearwatch.link import vehicle_client
from wearwatch.link.broker import Broker
from wearwatch.link.embedded import free_port
from wearwatch.profile.schema import Mqtt

pytestmark = needs_mosquitto

CONNACK, SUBACK = b"\x20", b"\x90"


class Rewriting:
    """A vehicle's or a depot's connection, on which the broker's packets are changed."""

    def __init__(self, connection, rewrite):
        self.fileno, self.recv = connection.fileno, connection.recv
        self.sendall = lambda packet: connection.sendall(rewrite(packet))


def rewriting(port, rewrite):
    return server(lambda peer: Network(port).carry(Rewriting(peer, rewrite)))


def waits_between_tries(login, tries):
    """Return the seconds that a client would wait after each of its first tries."""
    client, waits = vehicle_client.VehicleClient(login, "bus-17", live=True), []

    def wait(seconds):
        waits.append(seconds)
        if len(waits) == tries:
            client._stop.set()

    client._stop.wait = wait
    client._run()
    return waits, client.error


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
def test_a_refused_certificate_is_tried_again_only_after_minutes(tmp_path):
    fleet = authority(tmp_path, "bus-17")
    certificate_script(fleet, "revoke", "bus-17")
    with tls_broker(fleet) as port:
        login = Broker.from_settings(Mqtt(url=f"mqtts://127.0.0.1:{port}", **files_in(fleet / "bus-17")))
        waits, error = waits_between_tries(login, 6)
    assert "certificate" in error
    assert waits[0] < 5 and all(400 < wait <= 600 for wait in waits[4:])


def test_a_refused_login_is_tried_again_only_after_minutes():
    with broker(settings="allow_anonymous false") as port:
        waits, _ = waits_between_tries(Broker("127.0.0.1", port), 5)
    assert waits[-1] > 400 and all(earlier < later for earlier, later in pairwise(waits))


def test_a_broker_that_is_away_is_still_tried_twice_a_minute():
    waits, _ = waits_between_tries(Broker("127.0.0.1", free_port()), 12)
    assert max(waits) <= 30


def test_the_log_says_when_the_agent_has_connected(caplog):
    caplog.set_level(logging.INFO, "wearwatch")
    with broker() as port, Vehicle().linked(url(port)) as link:
        wait_for(lambda: link.is_connected)
    assert f"connected to the broker at 127.0.0.1:{port} as bus-17" in caplog.text


def test_an_agent_claims_to_take_commands_only_while_it_may_subscribe(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(vehicle_client, "HOLD_SECONDS", 0.1)
    denying = [True]

    def deny(packet):
        return packet[:-1] + b"\x87" if denying and packet.startswith(SUBACK) else packet

    def claims():
        bench.run(1)
        return [setup["commands"] for setup in listener.heard("setup")]

    with (
        broker() as port,
        subscriber(port) as listener,
        rewriting(port, deny) as near_port,
        stepped_agent(PROFILE + "[mqtt]\ncommands = true\n", tmp_path / "bus.db", url=url(near_port)) as bench,
    ):
        assert not any(wait_for(claims))
        denying.clear()
        wait_for(lambda: claims()[-1])
    assert caplog.text.count("denies a subscription to wearwatch/bus-17/command (Not authorized)") == 1


def test_the_depot_warns_of_a_shortened_session(tmp_path, caplog):
    def shorten(packet):
        return CONNACK + bytes([8, 0, 0, 5, 0x11]) + (3600).to_bytes(4) if packet.startswith(CONNACK) else packet

    with (
        broker() as port,
        rewriting(port, shorten) as near_port,
        running_depot(Broker("127.0.0.1", near_port), str(tmp_path / "fleet.db")),
    ):
        wait_for(lambda: "shortens the depot's session to 1" in caplog.text)


def test_the_depot_warns_of_a_lost_session_and_of_no_other(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(mqtt_thread, "RETRY_SECONDS", 0.05)
    port = free_port()

    def depot():
        return running_depot(Broker("127.0.0.1", port), str(tmp_path / "fleet.db"))

    with broker(port), subscriber(port) as client:
        with depot() as address:
            client.publish(*report("bus", 1), qos=1)
            wait_for(lambda: json.loads(fetch(f"{address}api/vehicles"))["vehicles"])
        with depot():
            assert "session" not in caplog.text
    with broker(port), depot():
        wait_for(lambda: "has lost the depot's session" in caplog.text)
