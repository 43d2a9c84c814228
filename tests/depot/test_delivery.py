"""A running depot and a real broker."""

import json
import re
import signal
import subprocess
from contextlib import ExitStack, contextmanager

import pytest
from sqlalchemy.exc import OperationalError

from support.brokers import broker, needs_mosquitto, subscriber, url
from support.commands import started, wait_for
from support.depots import alert, fetch, report, status, words
from wearwatch.depot import mqtt_session, mqtt_thread, receiver
from wearwatch.depot.serve import running_depot
from wearwatch.link.broker import Broker
from wearwatch.link.embedded import embedded_broker, free_port


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(mqtt_thread, "RETRY_SECONDS", 0.05)


@contextmanager
def depot_at(port, place):
    with running_depot(Broker("127.0.0.1", port), str(place)) as address:
        yield address


def publish(client, *messages, retain=False):
    for sent in [client.publish(topic, payload, 1, retain) for topic, payload in messages]:
        sent.wait_for_publish(30)


def listed(address, name):
    return json.loads(fetch(f"{address}api/{name}"))[name]


def metric(address, name):
    return float(re.search(rf"^wearwatch_{re.escape(name)} (\S+)", fetch(f"{address}metrics"), re.MULTILINE)[1])


def test_bad_messages_are_counted_and_ingestion_goes_on(tmp_path):
    with broker() as port, subscriber(port) as client, depot_at(port, tmp_path / "fleet.db") as address:
        publish(client, ("wearwatch/bus/state", b"\xff\xfe"), ("wearwatch/bus/alert", b"[" * 100_000))
        publish(client, report("bus", 1, padding="x" * 2**20), report("bus", 2, format=2))
        publish(client, ("wearwatch/bus/state", report("other", 3)[1]), report("bus", 4))
        assert [(r["vehicle"], r["sequence"]) for r in wait_for(lambda: listed(address, "vehicles"))] == [("bus", 4)]
        for reason, count in {"rubbish": 2, "oversized": 1, "future_format": 1, "wrong_vehicle": 1}.items():
            assert metric(address, f'dropped_messages_total{{reason="{reason}"}}') == count


@needs_mosquitto
def test_nothing_is_acknowledged_before_it_is_stored(tmp_path, monkeypatch):
    def disk_full(_store, batch, _now):
        if batch:
            raise OperationalError("INSERT", None, OSError("the disk is full"))

    with broker() as port, subscriber(port) as client:
        with monkeypatch.context() as broken:
            broken.setattr(receiver, "ingest", disk_full)
            with depot_at(port, tmp_path / "fleet.db") as address:
                publish(client, alert("bus", 1, "watch"))
                wait_for(lambda: "the disk is full" in fetch(address))
        publish(client, alert("bus", 2, "service"))
        with depot_at(port, tmp_path / "fleet.db") as address:
            wait_for(lambda: len(listed(address, "alerts")) == 2)


def test_a_message_that_cannot_be_stored_takes_no_other_with_it(depot, monkeypatch):
    ingest = receiver.ingest

    def fussy(store, batch, now):
        if any(received.vehicle == "odd" for received in batch):
            raise OverflowError
        return ingest(store, batch, now)

    monkeypatch.setattr(receiver, "ingest", fussy)
    depot.mqtt_thread.receiver.store([receiver.read(*report(name, 1)) for name in ("a", "odd", "z")])
    assert [listed["vehicle"] for listed in depot.listed("vehicles")] == ["a", "z"]
    assert depot.mqtt_thread.receiver.dropped == {"rubbish": 1}


def test_the_page_says_when_the_broker_is_away_and_the_depot_waits_for_it(tmp_path):
    port = free_port()
    with depot_at(port, tmp_path / "fleet.db") as address:
        assert "No news is coming" in fetch(address)
        with broker(port), subscriber(port) as client:
            publish(client, report("bus", 1), retain=True)
            wait_for(lambda: listed(address, "vehicles") and metric(address, "receiving") == 1)
        wait_for(lambda: metric(address, "receiving") == 0)


@needs_mosquitto
def test_a_refused_login_is_named(tmp_path):
    with broker(settings="allow_anonymous false") as port, depot_at(port, tmp_path / "fleet.db") as address:
        wait_for(lambda: "refuses the depot: Not authorized" in words(fetch(address)))


def test_a_broker_without_mqtt_5_serves_too(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt_session, "ANSWER_SECONDS", 1)
    port = free_port()
    with embedded_broker(port), subscriber(port) as client, depot_at(port, tmp_path / "fleet.db") as address:
        wait_for(lambda: metric(address, "receiving"))
        publish(client, status("bus", "online"), *(alert("bus", k, "watch") for k in range(30)), report("bus", 30))
        wait_for(lambda: len(listed(address, "alerts")) == 30 and listed(address, "vehicles"))


@needs_mosquitto
def test_two_depots_share_the_reports_and_one_that_stops_holds_up_no_alert(new_database):
    place = new_database()
    with broker() as port, subscriber(port) as client, ExitStack() as second:
        publish(client, report("parked", 1), retain=True)
        with depot_at(port, place) as one:
            other = second.enter_context(depot_at(port, place))
            wait_for(lambda: listed(one, "vehicles") and metric(one, "receiving") and metric(other, "receiving"))

            publish(client, *(report(f"bus-{k}", 1) for k in range(40)))
            wait_for(lambda: len(listed(other, "vehicles")) == 41)
            for address in one, other:  # half each, and the retained one once or twice
                wait_for(lambda address=address: 21 <= metric(address, "messages_total") <= 22)

            second.close()
            publish(client, *(alert("parked", k, "watch") for k in range(3, 9)))
            wait_for(lambda: len(listed(one, "alerts")) == 6)

            publish(client, report("parked", 10), report("bus-0", 10))
            with depot_at(port, place):  # in the same instance_number, so it gets the report that was kept for the last
                wait_for(lambda: sum(listed["sequence"] == 10 for listed in listed(one, "vehicles")) == 2)


def test_the_command_gives_its_address_and_stops_cleanly(tmp_path):
    with broker() as port:
        arguments = "depot", "--mqtt", url(port), "--store", tmp_path / "fleet.db", "--listen", "127.0.0.1:0"
        with started(*arguments, stderr=subprocess.PIPE, text=True) as process:
            address = next(line for line in process.stderr if "http://" in line).split()[-1]
            assert "No vehicles yet" in fetch(address)
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
