"""The notify file, and sending to each of its URLs.

A URL holds passwords, and Apprise quotes parts of it in its log and its errors. So none of Apprise's words leave this
module: a destination is known by its line and its kind of service.
"""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType
from apprise.plugins import url_to_dict
from apprise.plugins.email import NotifyEmail

from wearwatch.depot.notifications.composing import Message
from wearwatch.encoding import read_text
from wearwatch.errors import InputError

MAX_FILE_BYTES = 2**20
MAX_DESTINATIONS = 50
WITHOUT_MENTIONS = "E-Mail", "JSON", "XML", "Form"  # services in which no text calls anybody, or makes a link
TYPES = {"overdue": NotifyType.FAILURE, "morning": NotifyType.INFO, "test": NotifyType.INFO}
CHAT_MARKUP = re.compile(r"<(?=[!@#/A-Za-z])|@(?=\w)")  # as in <!channel>, <at>Ann</at> and @everyone

for _library in "apprise", "urllib3":
    logging.getLogger(_library).propagate = False


@dataclass(frozen=True)
class Destination:
    """One URL of the notify file, or one recipient of a mail URL."""

    line: int
    identity: str = field(repr=False)  # the URL, and any recipient
    service: NotifyBase = field(repr=False)

    @property
    def service_name(self) -> str:
        return str(self.service.service_name)

    @property
    def max_characters(self) -> int:
        """The longest body that the service takes, with room left for the title and for escaping."""
        return int(self.service.body_maxlen * 0.8)

    def send(self, message: Message) -> str | None:
        """Send a message, and return why that failed, or None if it went."""
        title, body = message.title, message.body
        if self.service_name not in WITHOUT_MENTIONS:
            title, body = (CHAT_MARKUP.sub("\\g<0>\N{ZERO WIDTH SPACE}", text) for text in (title, body))
        kind = TYPES.get(message.subject, NotifyType.WARNING)
        try:
            result = Apprise(self.service).notify(body, title, kind, NotifyFormat.TEXT, interpret_escapes=False)
        except Exception:  # whatever it says may quote the URL
            return "Apprise failed while sending"
        if result:
            return None
        said = " ".join(entry.message for entry in result.logs())
        status = re.search(r"error=([1-5]\d\d)\b", said)
        if status:
            return f"it answered with HTTP status {status[1]}"
        return "it cannot be reached, or it refused the login or the message"


def read_destinations(path: Path) -> list[Destination]:
    """Return the destinations in a file of Apprise URLs, one a line. A comment starts with #."""
    found: dict[str, Destination] = {}
    for number, line in enumerate(read_text(path, "notify file", MAX_FILE_BYTES).split("\n"), 1):
        url = re.sub(r"(^|\s)#(\s.*|$)|^#.*", "", line.strip()).strip().strip("\"'")
        if not url:
            continue
        if re.search(r"[\s,]\w+://", url):
            raise InputError(f"{path}, line {number}: this is more than one URL; give each a line of its own")
        services = _services(url)
        if not services:
            raise InputError(
                f"{path}, line {number}: Apprise cannot use this URL, which is not shown as it may hold a password; "
                "write it like ntfys://ntfy.example/TOPIC or mailtos://USER:PASSWORD@mail.example?to=NAME@mail.example"
            )
        for identity, service in services.items():
            found.setdefault(identity, Destination(number, identity, service))
        if len(found) > MAX_DESTINATIONS:
            raise InputError(f"{path}, line {number}: a notify file may have at most {MAX_DESTINATIONS} destinations")
    if not found:
        raise InputError(f"{path}: this notify file has no URL; write one a line, or leave out --notify-file")
    return list(found.values())


def _services(url: str) -> dict[str, NotifyBase]:
    """Return a URL's service by its identity, or nothing if the URL is wrong.

    Mail gets one for each recipient. Otherwise all would be sent a message again for as long as one is refused.
    """
    asset = AppriseAsset(app_id="wearwatch", app_desc="wearwatch", app_url="", image_url_mask="", image_url_logo="")
    try:
        service = Apprise.instantiate(url, asset)
        if not isinstance(service, NotifyEmail):
            return {} if service is None else {url: service}
        if len(service.targets) == 1 or service.cc or service.bcc:
            return {url: service} if service.targets else {}
        settings = url_to_dict(url)  # type: ignore[no-untyped-call]
        each = {to: Apprise.instantiate(settings | {"targets": [to]}, asset) for _, to in service.targets}
        return {f"{url} {to}": one for to, one in each.items() if one is not None}
    except Exception:  # whatever it says may quote the URL
        return {}
