"""The J1939 messages that no DBC can describe: the list of active faults (DM1) and the VIN."""

from functools import lru_cache

DM1_PGN = 65226
VIN_PGN = 65260

_NO_FAULT = (0, 0x7FFFF)


@lru_cache(maxsize=256)  # each sender repeats its list every second
def active_faults(payload: bytes) -> tuple[tuple[str, ...], bool] | None:
    """Return a DM1's codes and whether the red stop lamp is on, or None if the payload is not shaped like a DM1."""
    # One frame holds one code and two bytes of filler. Anything else there is some other protocol with the same id.
    if len(payload) < 6 or (len(payload) == 8 and payload[6] != payload[7]):
        return None
    codes = []
    for offset in range(2, len(payload) - 3, 4):
        low, middle, high = payload[offset : offset + 3]
        spn = low | middle << 8 | (high >> 5) << 16
        if spn not in _NO_FAULT:
            codes.append(f"SPN {spn} FMI {high & 31}")
    red_lamp = (payload[0] >> 4) & 3 == 1
    return tuple(dict.fromkeys(codes)), red_lamp
