"""Constants of time, distance and gravity."""

MINUTE, HOUR, DAY = 60, 3600, 86_400  # in seconds
KM_PER_MILE = 1.609344
GRAVITY = 9.80665  # m/s²
