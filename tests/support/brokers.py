"""Real brokers on loopback, and a subscriber to watch them with."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from support.certificates import files_in
from support.commands import wait_for
from wearwatch.link.embedded import embedded_broker, free_port

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="Mosquitto is not installed")


def url(port):
    return f"mqtt://127.0.0.1:{port}"


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mosquitto_with(config, port):
    """Mosquitto on a whole configuration, as this user so that it can read the test's files. Yields the process."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mosquitto.conf")
        path.write_text(f"user {getpass.getuser()}\n{config}\n")
        with subprocess.Popen([MOSQUITTO, "-c", path], stderr=subprocess.DEVNULL) as process:
            try:
                wait_for(lambda: listening(port) or process.poll() is not None)
                assert process.poll() is None, "Mosquitto refused its configuration"
                yield process
            finally:
                process.kill()


@contextmanager
def broker(port=None, settings="allow_anonymous true"):
    """Mosquitto where it is installed, else the embedded broker, which takes no settings. Yields the port."""
    port = port or free_port()
    with mosquitto_with(f"listener {port} 127.0.0.1\n{settings}", port) if MOSQUITTO else embedded_broker(port):
        yield port


def tls_broker(fleet, port=None, settings=""):
    """Mosquitto that lets in only this fleet's certificates. Yields the port."""
    folder = fleet / "etc/mosquitto/certs/wearwatch"
    files = "cafile {ca_file}\ncertfile {certificate_file}\nkeyfile {key_file}\n".format(**files_in(folder))
    files += f"crlfile {folder}/revoked.pem\n"
    return broker(port, f"{files}require_certificate true\nuse_identity_as_username true\n{settings}")


class Subscriber(Client):
    def __init__(self):
        super().__init__(CallbackAPIVersion.VERSION2)
        self.messages = []
        self.on_message = lambda _client, _data, message: self.messages.append(message)

    def texts(self, leaf):
        return [message.payload.decode() for message in list(self.messages) if message.topic.endswith("/" + leaf)]

    def heard(self, leaf):
        return [json.loads(text) for text in self.texts(leaf)]

    def alerts(self, kind="part"):
        """Each alert once, in order of first arrival."""
        return [alert for alert in {a["id"]: a for a in self.heard("alert")}.values() if alert["kind"] == kind]


@contextmanager
def subscriber(port, prepare=None):
    """A client that hears `wearwatch/#`. `prepare` may set it up before it connects."""
    client, ready = Subscriber(), []
    client.on_connect = lambda *_: client.subscribe("wearwatch/#", 1)
    client.on_subscribe = lambda *_: ready.append(True)
    if prepare:
        prepare(client)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        wait_for(lambda: ready)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
