"""A whole depot in this process: the store, the link to the broker and the web server."""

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
from wearwatch.depot.store.opening import open_store
from wearwatch.depot.web.app import MAX_REQUEST_BYTES, create_app
from wearwatch.errors import InputError
from wearwatch.link.broker import Broker

WEB_THREADS = 4
SUBSCRIBE_SECONDS = 8
MIN_TOKEN_CHARACTERS = 16


@contextmanager
def running_depot(broker: Broker, place: str, listen: str = "127.0.0.1:0", token: str | None = None) -> Iterator[str]:
    """Run a depot, and yield its page's address. `place` is the store's file or URL; port 0 is any free one."""
    if token is not None and len(token) < MIN_TOKEN_CHARACTERS:
        raise InputError(f"the token must have at least {MIN_TOKEN_CHARACTERS} characters, so that none can guess it")
    with ExitStack() as stack:
        listener = stack.enter_context(_bind(listen, guarded=token is not None))
        store = stack.enter_context(open_store(place))
        mqtt_thread = MqttThread(broker, store)
        mqtt_thread.start()
        stack.callback(mqtt_thread.stop)
        mqtt_thread.tried.wait(SUBSCRIBE_SECONDS)  # whoever waits for the page can then publish without loss
        stack.enter_context(_serving(create_app(store, mqtt_thread, token), listener))
        host, port = listener.getsockname()[:2]
        yield f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


@contextmanager
def _bind(listen: str, guarded: bool) -> Iterator[socket.socket]:
    """Yield a socket bound to `listen`, which must be on loopback unless a token guards the pages."""
    try:
        address = urlsplit(f"//{listen}")
        if not address.hostname or address.port is None or address.netloc != listen:
            raise ValueError
        options = socket.getaddrinfo(address.hostname, address.port, type=socket.SOCK_STREAM)
    except (ValueError, OSError):
        raise InputError(f"--listen: cannot use {listen!r}; write it as HOST:PORT, such as 127.0.0.1:8080") from None
    family, *_, where = min(options)  # IPv4 where the name has both
    if not guarded and not ipaddress.ip_address(where[0]).is_loopback:
        raise InputError(f"--listen: other machines can reach {listen}, so it needs a token; give --token-file")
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
    create_server(app, channels, _dispatcher=workers, sockets=[listener], max_request_body_size=MAX_REQUEST_BYTES)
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
