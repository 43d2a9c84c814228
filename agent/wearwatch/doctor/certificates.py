"""The names and dates of certificates, which Python's `ssl` shows only of a peer that it has accepted."""

import re
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from wearwatch.doctor.check import Check

WARNING_DAYS = 30
COMMON_NAME = bytes([0x55, 4, 3])  # the object identifier 2.5.4.3
UTC_TIME, VERSION = 0x17, 0xA0  # DER tags


@dataclass(frozen=True)
class Certificate:
    name: str | None
    start: datetime
    end: datetime


def read_certificates(path: str) -> list[Certificate]:
    """Return the certificates in a PEM file that OpenSSL has already taken."""
    text = Path(path).read_text("latin-1")
    blocks = re.findall(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", text, re.DOTALL)
    return [parse_certificate(ssl.PEM_cert_to_DER_cert(block)) for block in blocks]


def parse_certificate(der: bytes) -> Certificate:
    """Return the subject's common name and the validity of an X.509 certificate (RFC 5280, section 4.1)."""
    (_, certificate), *_ = _elements(der)
    (_, signed_part), *_ = _elements(certificate)
    fields = [content for tag, content in _elements(signed_part) if tag != VERSION]
    _serial, _algorithm, _issuer, validity, subject, *_ = fields
    attributes = [_elements(pair) for _, group in _elements(subject) for _, pair in _elements(group)]
    names = [value.decode(errors="replace") for (_, kind), (_, value) in attributes if kind == COMMON_NAME]
    start, end = (_time(tag, content) for tag, content in _elements(validity))
    return Certificate(next(iter(names), None), start, end)


def _elements(der: bytes) -> list[tuple[int, bytes]]:
    """Return the tag and the content of each element at the top level."""
    elements = []
    while der:
        start, length = 2, der[1]
        if length & 0x80:  # then it counts the bytes that hold the length
            start += length & 0x7F
            length = int.from_bytes(der[2:start])
        elements.append((der[0], der[start : start + length]))
        der = der[start + length :]
    return elements


def _time(tag: int, content: bytes) -> datetime:
    digits = content.decode()
    if tag == UTC_TIME:
        digits = ("20" if digits < "50" else "19") + digits
    return datetime.strptime(digits, "%Y%m%d%H%M%SZ").replace(tzinfo=UTC)


def check_dates(certificates: dict[str, Certificate], now: datetime) -> Check:
    """Return whether each certificate is in date, and for how long. The keys say whose they are."""
    failures, warnings = [], []
    for whose, certificate in certificates.items():
        subject, end = f"{whose.capitalize()} certificate", f"{certificate.end:%Y-%m-%d}"
        if now < certificate.start:
            failures.append(f"{subject} is not valid until {certificate.start:%Y-%m-%d %H:%M} UTC. Check the clock.")
        elif now > certificate.end:
            failures.append(f"{subject} expired on {end}. If the clock is right, have a new one issued.")
        elif (certificate.end - now).days < WARNING_DAYS:
            warnings.append(f"{subject} expires on {end}. Have a new one issued before then, or alerts will stop.")
    if failures or warnings:
        return Check("mqtt.certificate", False if failures else None, " ".join(failures + warnings))
    ends = [f"{whose} until {certificate.end:%Y-%m-%d}" for whose, certificate in certificates.items()]
    return Check("mqtt.certificate", True, f"In date: {'; '.join(ends)}.")
