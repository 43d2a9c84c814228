"""A VIN out of the bytes that an ECU sends for one."""

import re

# Machines that never go on the road may have a shorter number, which J1939 ends with a star.
_VIN = re.compile(rb"[\0 ]*([A-Z0-9]{17}|[A-Z0-9]{8,16}(?=[\0 ]*\*))")


def parse_vin(payload: bytes) -> str | None:
    """Return the VIN, or None from an ECU that was never given one, and sends blanks or one character repeated."""
    match = _VIN.match(payload.upper())
    return match[1].decode() if match and len(set(match[1])) > 1 else None
