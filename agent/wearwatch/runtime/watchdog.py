"""Telling systemd that the agent or the depot is ready, or alive. Outside systemd it does nothing."""

import contextlib
import os
import socket


def notify(message: str) -> None:
    """Send systemd a message such as `READY=1`, without ever blocking or failing."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):  # a name in Linux's abstract namespace
        address = "\0" + address[1:]
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.setblocking(False)
        systemd.sendto(message.encode(), address)
