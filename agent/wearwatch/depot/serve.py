"""A whole depot in this process: the store, the link to the broker, the notifier and the web server."""

import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

from flask import Flask
from waitress import wasyncore
from waitress.server import create_server
from waitress.task import ThreadedTaskDispatcher

from wearwatch.depot.mqtt_thread import MqttThread
from wearwatch.depot.notifications.notifier import Notifier, NotifySettings
from wearwatch.depot.store import accounts
from wearwatch.depot.store.database import Store
from wearwatch.depot.store.opening import open_store
from wearwatch.depot.web.app import create_app
from wearwatch.depot.web.proxy import checked_prefix
from wearwatch.errors import InputError
from wearwatch.link.broker import Broker

WEB_THREADS = 4
MAX_BODY_BYTES = 2**24  # above any page's own limit, which that page can then explain
SUBSCRIBE_SECONDS = 8
MIN_TOKEN_CHARACTERS = 16


@contextmanager
def running_depot(
    broker: Broker,
    place: str,
    listen: str = "127.0.0.1:0",
    token: str | None = None,
    url_prefix: str = "",
    notify: NotifySettings | None = None,
    miles: bool = False,
) -> Iterator[str]:
    """Run a depot, and yield its page's address. `place` is the store's file or URL; port 0 is any free one."""
    if token is not None and len(token) < MIN_TOKEN_CHARACTERS:
        raise InputError(f"the token must have at least {MIN_TOKEN_CHARACTERS} characters, so that none can guess it")
    url_prefix = checked_prefix(url_prefix)
    with ExitStack() as stack:
        listener = stack.enter_context(_bind(listen))
        host, port = listener.getsockname()[:2]
        store = stack.enter_context(open_store(place))
        if token is None and not ipaddress.ip_address(host).is_loopback:
            _require_accounts(store, listen)
        notifier = Notifier(store, notify or NotifySettings())
        notifier.start()
        stack.callback(notifier.stop)
        mqtt_thread = MqttThread(broker, store)
        mqtt_thread.start()
        stack.callback(mqtt_thread.stop)
        mqtt_thread.tried.wait(SUBSCRIBE_SECONDS)  # whoever waits for the page can then publish without loss
        stack.enter_context(_serving(create_app(store, mqtt_thread, token, url_prefix, miles), listener))
        yield f"http://[{host}]:{port}{url_prefix}/" if ":" in host else f"http://{host}:{port}{url_prefix}/"


def _require_accounts(store: Store, listen: str) -> None:
    with store.reading() as connection:
        if not accounts.any_exist(connection):
            raise InputError(
                f"--listen: other machines can reach {listen}, so it needs a token or accounts; "
                "give --token-file, or add an administrator with 'wearwatch account'"
            )


@contextmanager
def _bind(listen: str) -> Iterator[socket.socket]:
    """Yield a socket bound to `listen`, which takes no connections yet."""
    try:
        address = urlsplit(f"//{listen}")
        if not address.hostname or address.port is None or address.netloc != listen:
            raise ValueError
        options = socket.getaddrinfo(address.hostname, address.port, type=socket.SOCK_STREAM)
    except (ValueError, OSError):
        raise InputError(f"--listen: cannot use {listen!r}; write it as HOST:PORT, such as 127.0.0.1:8080") from None
    family, *_, where = min(options)  # IPv4 where the name has both
    with socket.socket(family) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind(where)
        except OSError as error:
            raise InputError(f"--listen: cannot listen on {listen}: {error.strerror}; choose another") from None
        yield listener


@contextmanager
def _serving(app: Flask, listener: socket.socket) -> Iterator[None]:
    """Serve `app` from a thread. Waitress's own `run` ends only with the process, so its loop is run here."""
    channels: dict[int, Any] = {}
    workers = ThreadedTaskDispatcher()
    workers.set_thread_count(WEB_THREADS)
    create_server(
        app,
        channels,
        _dispatcher=workers,
        sockets=[listener],
        max_request_body_size=MAX_BODY_BYTES,
        clear_untrusted_proxy_headers=False,  # web/proxy.py decides which to believe
    )
    stopping = threading.Event()

    def serve() -> None:
        while not stopping.is_set():
            wasyncore.loop(timeout=0.2, use_poll=True, map=channels, count=1)

    thread = threading.Thread(target=serve, name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        workers.shutdown()
        wasyncore.close_all(channels)
