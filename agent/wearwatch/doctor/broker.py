"""Whether the broker can be reached, accepts this vehicle, and lets it use its topics."""

import socket
import ssl
import time
import uuid
from contextlib import closing
from datetime import UTC, datetime

from wearwatch.doctor.certificates import Certificate, check_dates, parse_certificate, read_certificates
from wearwatch.doctor.check import Check
from wearwatch.errors import InputError
from wearwatch.findings.wording import sentence
from wearwatch.link.acl_probe import may_publish
from wearwatch.link.broker import Broker
from wearwatch.link.connection import Connection, HandshakeFailed, LinkError, Refused, connect, versions_to_try
from wearwatch.link.home_assistant import config_topic
from wearwatch.link.topics import topic
from wearwatch.profile.schema import Mqtt, Profile
from wearwatch.runtime.agent_status import Answer
from wearwatch.store.outbox import LEAVES

ANSWER_SECONDS = 4.0
ECHO_SECONDS = 2.0
VEHICLE = "the vehicle's"
# By OpenSSL's code for why it did not accept the broker's certificate.
VERIFY_ADVICE = {
    9: "Check this board's clock.",
    10: "If this board's clock is right, renew the certificate of the broker, or of its authority.",
    62: "Put one of the broker's names in mqtt.url, or add this one with `wearwatch-certificate broker`.",
    64: "Put one of the broker's names in mqtt.url, or add this address with `wearwatch-certificate broker`.",
}
WRONG_AUTHORITY_ADVICE = "mqtt.ca_file must be the ca.pem of this broker's own authority."


def check_broker(profile: Profile, agent: Answer | None) -> list[Check]:
    """Return `mqtt`, which fails if anything keeps a message from passing, and then any checks of its details."""
    settings, vehicle = profile.mqtt, profile.vehicle.id
    if settings.url is None:
        if agent and agent.status.broker:
            return [Check("mqtt", None, f"The agent was given {agent.status.broker}; put it in mqtt.url to check it.")]
        return [Check("mqtt", None, "The profile names no broker, so alerts stay on this board. Set mqtt.url.")]
    if vehicle is None:
        return [Check("mqtt", False, 'Publishing needs vehicle.id. Add [vehicle] id = "bus-17" to the profile.')]
    try:
        broker = Broker.from_settings(settings, "mqtt.url")
    except InputError as error:
        return [Check("mqtt", False, f"{error}. Check the profile's [mqtt] table, and who may read its files.")]
    certificates = _local_certificates(settings)
    try:
        # The broker would drop the running agent for a second client with its id. Nor is there a will.
        client_id = f"wearwatch-{vehicle}-{uuid.uuid4().hex[:8]}"
        connection = connect(broker, client_id, versions_to_try(broker), ANSWER_SECONDS)
    except (OSError, LinkError) as error:
        checks = [_check_failed_login(broker, error, agent)]
    else:
        with closing(connection):
            if broker.tls:
                certificates["the broker's"] = parse_certificate(connection.socket.getpeercert(binary_form=True))
            checks = _check_acl(connection, broker, vehicle, settings, certificates.get(VEHICLE))
            connection.disconnect()
    if certificates:
        checks.append(check_dates(certificates, datetime.now(UTC)))
    return checks


def _local_certificates(settings: Mqtt) -> dict[str, Certificate]:
    certificates = {}
    if settings.certificate_file:
        for own in read_certificates(settings.certificate_file)[:1]:
            certificates[VEHICLE] = own
    authorities = read_certificates(settings.ca_file) if settings.ca_file else []
    if len(authorities) == 1:  # of a bundle, most have nothing to do with this broker
        certificates["the authority's"] = authorities[0]
    return certificates


def _check_failed_login(broker: Broker, error: Exception, agent: Answer | None) -> Check:
    failure = f"{broker}: {sentence(getattr(error, 'strerror', None) or str(error))}"
    if isinstance(error, Refused) and agent and agent.status.connected and agent.status.broker == str(broker):
        words = "The agent is connected, but a second login fails. Unless the broker admits only the agent's client id,"
        return Check("mqtt", False, f"{words} the agent's next will too. {failure} {_advice(broker, error)}")
    return Check("mqtt", False, f"No connection to {failure} {_advice(broker, error)}")


def _advice(broker: Broker, error: Exception) -> str:
    """Return what to do about a failure to connect."""
    if isinstance(error.__cause__, ssl.SSLCertVerificationError):
        return VERIFY_ADVICE.get(error.__cause__.verify_code, WRONG_AUTHORITY_ADVICE)
    if isinstance(error, Refused) and "certificate" in str(error):
        return "It needs one from this broker's authority, in date and not revoked: `wearwatch-certificate issue`."
    if isinstance(error, Refused):
        return "Check mqtt.username and the password."
    if isinstance(error, socket.gaierror):
        return "Check the host in mqtt.url, and that this board is on the network."
    if isinstance(error, ssl.SSLError | HandshakeFailed | ConnectionResetError):
        return f"Check that port {broker.port} is the broker's port {'with' if broker.tls else 'without'} TLS."
    return f"Check that the broker is running, and that the network and its firewall let port {broker.port} through."


def _check_acl(
    connection: Connection, broker: Broker, vehicle: str, settings: Mqtt, own: Certificate | None
) -> list[Check]:
    connected = f"Connected to {broker}, {'with' if broker.tls else 'without'} TLS"
    needed = [topic(vehicle, leaf) for leaf in ("status", *LEAVES.values())]
    if settings.home_assistant:
        needed.append(config_topic(vehicle))
    command_topic = topic(vehicle, "command")
    try:
        rights = {name: may_publish(connection, name, n, ANSWER_SECONDS) for n, name in enumerate(needed, 100)}
        hears_commands = _hears_commands(connection, command_topic) if settings.commands else None
    except (OSError, LinkError) as error:
        return [Check("mqtt", False, f"{connected}, but on trying this vehicle's topics: {error}. Check its ACL.")]

    denied = [name for name, right in rights.items() if right is False]
    if denied or hears_commands is False:
        lacking = [f"write {', '.join(denied)}"] if denied else []
        if hears_commands is False:
            lacking.append(f"read {command_topic}")
        advice = "Allow that in the broker's ACL."
        if own and own.name != vehicle:
            advice = f"The certificate is issued to '{own.name}': make that the vehicle.id, or allow this in the ACL."
        return [Check("mqtt", False, f"{connected}, but this vehicle may not {', nor '.join(lacking)}. {advice}")]

    if None in rights.values():
        words = "This broker does not say what may be written, which takes MQTT 5 and QoS 2."
        checks = [Check("mqtt", True, f"{connected}."), Check("mqtt.acl", None, f"{words} See that reports arrive.")]
    else:
        checks = [Check("mqtt", True, f"{connected}, and this vehicle may write all its topics.")]
    if hears_commands:
        words = "Commands arrive. But this vehicle's login may send them too: if other vehicles' can, add an ACL."
        checks.append(Check("mqtt.commands", None, words))
    elif settings.commands:
        words = "The subscription was granted, but Mosquitto grants it even where its ACL file withholds the messages."
        checks.append(Check("mqtt.commands", None, f"{words} The depot's first command will show."))
    return checks


def _hears_commands(connection: Connection, name: str) -> bool | None:
    """Return whether a command would arrive, or None if the subscription is granted and that is all that shows.

    Where this client may write the topic too, it listens for an empty message of its own, which agents ignore.
    """
    may_write = may_publish(connection, name, 99, ANSWER_SECONDS)
    heard: list[bytes] = []
    if connection.subscribe(name, heard.append, ANSWER_SECONDS).is_failure:
        return False
    if not may_write:
        return None
    connection.publish(name, b"", False, ANSWER_SECONDS)
    deadline = time.monotonic() + ECHO_SECONDS
    while not heard and time.monotonic() < deadline:
        connection.listen()
    return bool(heard)
