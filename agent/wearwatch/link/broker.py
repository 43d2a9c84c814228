"""Where the broker is and how to log in. The agent and the depot both connect through this."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from wearwatch.encoding import read_text
from wearwatch.errors import InputError
from wearwatch.profile.schema import Mqtt

PASSWORD_VARIABLE = "WEARWATCH_MQTT_PASSWORD"
MAX_LOGIN_BYTES = 65_535  # MQTT has room for no more
PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    """A broker's address, and the credentials for it."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    speaks_5: bool = True  # False where it is known not to, which spares the wait to find out

    @classmethod
    def from_settings(cls, settings: Mqtt, place: str = "--mqtt") -> Self:
        """Return the broker that the settings describe, or raise InputError.

        `place` says in errors where the URL was given. Errors never repeat the URL: it may hold a secret.
        """
        form = "write it as mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS"
        try:
            url = urlsplit((settings.url or "").strip())
            port = url.port
            (url.hostname or "").encode("idna")
        except ValueError:
            raise InputError(f"{place}: the broker's URL has a bad host or port; {form}") from None
        if url.password is not None:
            raise InputError(f"{place}: keep the password out of the URL; use a password file or {PASSWORD_VARIABLE}")
        host = url.hostname or ""
        has_extras = url.path.strip("/") or url.query or url.fragment
        if url.scheme not in PORTS or not re.fullmatch(r"[\w.:%-]+", host) or port == 0 or has_extras:
            raise InputError(f"{place}: not a broker's URL; {form}")
        if url.scheme == "mqtt" and (settings.ca_file or settings.certificate_file or settings.key_file):
            raise InputError(f"{place}: a CA file, certificate or key is given, so the URL must start with mqtts://")
        username = unquote(url.username) if url.username else settings.username
        if settings.password_file and not username:
            raise InputError(f"{place}: a password file is given, so a user name is needed too")
        password = _password(settings)
        for secret in username or "", password or "":
            if len(secret.encode(errors="replace")) > MAX_LOGIN_BYTES or re.search("[\ud800-\udfff]", secret):
                raise InputError(f"{place}: a user name or password must be text of at most {MAX_LOGIN_BYTES:,} bytes")
        tls = _tls_context(settings) if url.scheme == "mqtts" else None
        return cls(host, port or PORTS[url.scheme], tls, username, password)

    def __str__(self) -> str:
        if ":" in self.host:  # an IPv6 address
            return f"[{self.host}]:{self.port}"
        return f"{self.host}:{self.port}"

    def client(self, client_id: str, version: MQTTProtocolVersion, clean_session: bool = True) -> Client:
        """Return a paho client, ready to connect. Under MQTT 5, `connect` says whether the session is clean."""
        clean = None if version == MQTTProtocolVersion.MQTTv5 else clean_session
        client = Client(CallbackAPIVersion.VERSION2, client_id, clean, protocol=version)
        if self.tls:
            client.tls_set_context(self.tls)
        if self.username:
            client.username_pw_set(self.username, self.password)
        return client


def _password(settings: Mqtt) -> str | None:
    """Return the password from its file, or else from the environment."""
    if settings.password_file:
        return read_text(Path(settings.password_file), "password file", 2**20).rstrip("\n")
    return os.environ.get(PASSWORD_VARIABLE)


def _tls_context(settings: Mqtt) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except (OSError, ValueError) as error:
        raise InputError(f"{settings.ca_file}: cannot use this CA file, which must be PEM: {error}") from None
    if settings.key_file and not settings.certificate_file:
        raise InputError(f"{settings.key_file}: a key needs its certificate file too")
    if settings.certificate_file:
        try:
            context.load_cert_chain(settings.certificate_file, settings.key_file, password="")
        except (OSError, ValueError) as error:
            files = " and ".join(filter(None, [settings.certificate_file, settings.key_file]))
            raise InputError(f"{files}: need a PEM certificate and its key, with no passphrase: {error}") from None
    return context
