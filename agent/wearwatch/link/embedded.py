"""A broker inside this process, for the demo. It speaks only MQTT 3.1.1 and keeps nothing: a fleet needs Mosquitto."""

import asyncio
import socket
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from wearwatch.errors import InputError


def free_port() -> int:
    """Return a loopback port that nothing is listening on."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker(port: int) -> Iterator[None]:
    """Run a broker on this loopback port, in a thread of its own, until the block ends."""
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise InputError("the embedded broker is not installed; install wearwatch[demo]") from None

    class PatchedBroker(Broker):  # type: ignore[misc]
        async def _publish_retained_messages_for_subscription(self, wanted: tuple[str, int], session: object) -> None:
            # amqtt sends each new client what is retained for everybody's filters, and can crash while at it.
            if any(subscriber is session for subscriber, _ in self._subscriptions.get(wanted[0], ())):
                await super()._publish_retained_messages_for_subscription(wanted, session)

    async def start() -> Broker:
        listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        with warnings.catch_warnings(action="ignore"):
            broker = PatchedBroker({"listeners": listeners, "plugins": plugins})
        await broker.start()
        return broker

    async def stop(broker: Broker) -> None:
        await broker.shutdown()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    broker = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(stop(broker), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
