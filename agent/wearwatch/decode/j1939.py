"""The J1939 messages that no DBC can describe: the list of active faults (DM1) and the VIN."""

from functools import lru_cache
from typing import NamedTuple

DM1_PGN = 65226
VIN_PGN = 65260

_NO_FAULT = (0, 0x7FFFF)
_OLD_CONVERSION = 0x80  # the conversion-method bit: the SPN is in one of three older layouts, and nothing says which


class Dm1(NamedTuple):
    """One sender's active codes."""

    codes: tuple[str, ...]
    red_lamp: bool
    in_doubt: frozenset[str]  # the codes that have the conversion-method bit


@lru_cache(maxsize=256)  # each sender repeats its list every second
def active_faults(payload: bytes) -> Dm1 | None:
    """Return what a DM1 says, or None if the payload is not shaped like a DM1."""
    # One frame holds one code and two bytes of filler. Anything else there is some other protocol with the same id.
    if len(payload) < 6 or (len(payload) == 8 and payload[6] != payload[7]):
        return None
    codes, in_doubt = [], set()
    for offset in range(2, len(payload) - 3, 4):
        low, middle, high, count = payload[offset : offset + 4]
        spn = low | middle << 8 | (high >> 5) << 16
        if spn not in _NO_FAULT:
            codes.append(f"SPN {spn} FMI {high & 31}")
            if count & _OLD_CONVERSION:
                in_doubt.add(codes[-1])
    red_lamp = (payload[0] >> 4) & 3 == 1
    return Dm1(tuple(dict.fromkeys(codes)), red_lamp, frozenset(in_doubt))
