"""No failure of the network or the broker loses an alert."""

import re
import signal

import pytest

from support.brokers import broker, mosquitto_with, needs_mosquitto, subscriber, url
from support.candump import running, write
from support.commands import run, wait_for
from support.link import PROFILE, Network, Vehicle, messages, server
from support.rig import DAY, HOUR
from wearwatch.errors import RunError
from wearwatch.link import vehicle_client
from wearwatch.link.embedded import embedded_broker, free_port
from wearwatch.messages import Setup
from wearwatch.store import outbox
from wearwatch.store.state import owned_state


def test_a_replay_with_no_broker_warns_and_a_later_one_delivers(tmp_path):
    port, log = free_port(), write(tmp_path / "trip.log", running(3700))
    options = "--profile", write(tmp_path / "bus.toml", PROFILE), "--state", tmp_path / "bus.db", "--mqtt", url(port)
    away = run("replay", log, *options)
    assert away.exit_code == 0
    assert "cannot be reached" in away.stderr and "alerts that wait: 3" in away.stderr
    with broker(port), subscriber(port) as listener:
        assert "wait" not in run("replay", log, *options).stderr.replace(str(tmp_path), "")
        messages(listener, 3)
    assert [alert["level"] for alert in listener.alerts()] == ["watch", "service", "overdue"]


def test_thirty_days_offline_with_the_power_off_every_night(tmp_path):
    port, raised = free_port(), []
    for day in range(30):
        with owned_state(tmp_path / "bus.db") as state:
            vehicle = Vehicle(state=state)
            vehicle.now += day * DAY + 6 * HOUR
            with vehicle.linked(url(port)) as link:
                vehicle.drive(1.1)
                vehicle.command("service", "pump")
                vehicle.work_until(lambda link=link: link.error)
            raised += [alert.id for alert in vehicle.alerts]
    assert len(raised) == 30 * len(["watch", "service", "overdue", "ok"])
    with owned_state(tmp_path / "bus.db") as state, broker(port), subscriber(port) as listener:
        vehicle = Vehicle(state=state)
        with vehicle.linked(url(port)):
            vehicle.deliver()
        wait_for(lambda: len(listener.alerts()) == len(raised) and len(listener.heard("life")) >= 30)
    assert [alert["id"] for alert in listener.alerts()] == raised
    assert len({report["sequence"] for report in listener.heard("state")}) == 1


@needs_mosquitto
def test_a_broker_that_is_killed_and_started_again(caplog):
    vehicle, port = Vehicle(), free_port()
    with vehicle.linked(url(port)) as link:
        with broker(port):
            vehicle.raise_alerts("before")
            vehicle.deliver()
        vehicle.raise_alerts("meanwhile")
        vehicle.work_until(lambda: link.error)
        assert vehicle.waiting() == ["alert", "state"]
        link.offer([])  # until the subscriber is there, since this broker keeps nothing for one that is away
        with broker(port), subscriber(port) as listener:
            vehicle.raise_alerts("after")
            vehicle.deliver()
            assert messages(listener, 2) == ["meanwhile", "after"]
            assert listener.texts("status") == ["online"]
    assert "alerts will wait" in caplog.text


@needs_mosquitto
@pytest.mark.parametrize("directions", [("out", "back"), ("back",)], ids=["the alert is lost", "its PUBACK is lost"])
def test_a_half_open_connection(monkeypatch, directions):
    vehicle = Vehicle()
    with broker() as port, subscriber(port) as listener:
        network = Network(port)
        with server(network.carry) as near_port, vehicle.linked(url(near_port)) as link:
            wait_for(lambda: link.connections)
            monkeypatch.setattr(vehicle_client, "ACK_SECONDS", 0.5)
            network.lose(*directions)
            vehicle.raise_alerts("first", "second")
            vehicle.deliver()
            assert network.lost and link.connections > 1
            assert messages(listener, 2) == ["first", "second"]
            # The old connection's will must not outlast the new one's status.
            wait_for(lambda: listener.texts("status")[-1] == "online")
    firsts = [alert for alert in listener.heard("alert") if alert["message"] == "first"]
    assert len(firsts) >= (1 if "out" in directions else 2)
    assert all(copy == firsts[0] for copy in firsts)


@needs_mosquitto
def test_a_denied_alert_waits_for_the_acl_to_be_mended_and_holds_up_nothing_else(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(vehicle_client, "RETRY_BYTES_PER_SECOND", 3000)
    vehicle, port = Vehicle(), free_port()
    acl = write(tmp_path / "acl", "topic read #\ntopic write wearwatch/+/state\n")
    config = f"listener {port} 127.0.0.1\nallow_anonymous true\nacl_file {acl}"
    with mosquitto_with(config, port) as mosquitto, subscriber(port) as listener, vehicle.linked(url(port)):
        vehicle.raise_alerts("first", "second")
        vehicle.work_until(lambda: "state" not in vehicle.waiting())
        assert vehicle.waiting() == ["alert", "alert"]
        write(acl, "topic readwrite #\n")
        mosquitto.send_signal(signal.SIGHUP)
        vehicle.deliver()
        assert messages(listener, 2) == ["first", "second"]
    assert caplog.text.count("refuses wearwatch/bus-17/alert (Not authorized); check its ACL") == 1


@needs_mosquitto
def test_a_message_that_the_broker_hangs_up_on_holds_up_nothing_else(monkeypatch, caplog):
    monkeypatch.setattr(vehicle_client, "MAX_RECONNECT_SECONDS", 0.1)
    vehicle = Vehicle()
    vehicle.persistent.enqueue(Setup(commands=False, profile={"long": "x" * 5000}))
    vehicle.raise_alerts("first")
    with broker(settings="allow_anonymous true\nmax_packet_size 4000") as port, vehicle.linked(url(port)):
        vehicle.work_until(lambda: vehicle.waiting() == ["setup"])
    assert "hangs up on wearwatch/bus-17/setup" in caplog.text


ACCEPTED = bytes([0x20, 3, 0, 0, 0])


@pytest.mark.parametrize(
    "answer",
    [
        b"HTTP/1.1 302 Found\r\nLocation: /sign-in\r\n\r\n" + b"<p>Welcome to the depot's Wi-Fi</p>" * 3,
        bytes([0x20, 3, 0, 0x7F, 0]),
        ACCEPTED + bytes([0x40, 3, 0, 1, 0x7F]),
        ACCEPTED + bytes([0x30, 1, 0]),
        ACCEPTED + bytes([0xE0, 4, 0, 2, 0x7F, 0]),
    ],
    ids=["a web page", "an unknown refusal", "an unknown PUBACK", "a cut message", "an unknown property"],
)
def test_an_answer_that_is_not_mqtt_neither_ends_the_agent_nor_takes_the_alert(answer):
    vehicle = Vehicle()
    vehicle.raise_alerts("first")
    with server(lambda peer: peer.recv(999) and peer.sendall(answer)) as port, vehicle.linked(url(port)) as link:
        vehicle.work_until(lambda: link.error)
    assert vehicle.waiting() == ["alert", "state"]


def test_a_broker_without_mqtt_5_is_used_with_a_warning(caplog):
    vehicle, port = Vehicle(), free_port()
    vehicle.raise_alerts("first")
    with embedded_broker(port), subscriber(port) as listener, vehicle.linked(url(port)):
        vehicle.deliver()
        assert messages(listener, 1) == ["first"]
    assert caplog.text.count("speaks only MQTT 3.1.1, so a denied publish cannot be seen") == 1


@needs_mosquitto
def test_one_lost_answer_does_not_cost_mqtt_5(caplog):
    connections = []
    with broker() as port:
        network = Network(port)

        def hang_up_once(peer):
            connections.append(peer)
            if len(connections) > 1:
                network.carry(peer)

        with server(hang_up_once) as near_port, Vehicle().linked(url(near_port)) as link:
            wait_for(lambda: link.connections)
    assert "3.1.1" not in caplog.text


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_dead_thread_ends_the_agent(monkeypatch):
    monkeypatch.setattr(vehicle_client.VehicleClient, "_connect_and_serve", None)
    vehicle = Vehicle()
    with vehicle.linked(url(free_port())), pytest.raises(RunError, match="thread has died"):
        vehicle.work_until(lambda: False)


def test_a_full_outbox_drops_its_oldest_alerts_and_says_how_many(monkeypatch):
    monkeypatch.setattr(outbox, "MAX_MESSAGES", 5)
    vehicle = Vehicle()
    for number in range(12):
        vehicle.raise_alerts(number)
        assert vehicle.waiting().count("alert") <= 5 and vehicle.waiting().count("state") == 1
    with broker() as port, subscriber(port) as listener, vehicle.linked(url(port)):
        vehicle.deliver()
        [overflow] = wait_for(lambda: listener.alerts("agent"))
    assert messages(listener, 4) == ["8", "9", "10", "11"]
    assert (overflow["subject"], re.findall(r"\d+", overflow["message"])) == ("outbox", ["8"])
