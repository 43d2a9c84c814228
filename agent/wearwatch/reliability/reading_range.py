"""The readings that a part can give at all. One outside them is a slip, most often of the unit."""

# These are placeholders.
WAYS_BETTER, WAYS_WORSE = 1.0, 5.0  # how many times the way from new to the limit a reading may lie beyond either
SHARE_BETTER = 0.25  # where that way is short: the share of `new` by which a reading may be better,
TIMES_WORSE = 3.0  # and the multiple of the limit that a rising one may reach


def expected_range(new: float, limit: float) -> tuple[float, float]:
    """Return the lowest and highest reading that can be believed.

    There is little room on the good side, where a slip makes a worn part look new.
    """
    way = abs(limit - new)
    better = max(WAYS_BETTER * way, SHARE_BETTER * abs(new))
    if limit > new:
        return new - better, max(limit + WAYS_WORSE * way, TIMES_WORSE * limit)
    if limit > 0:  # a quantity that falls towards nothing may well get there
        return 0.0, new + better
    return limit - WAYS_WORSE * way, new + better
