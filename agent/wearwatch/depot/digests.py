"""Short names for things that are the same when their content is."""

from hashlib import sha256

import msgspec


def digest(*values: object) -> str:
    """Return a short hash of any values that JSON can hold."""
    return sha256(msgspec.json.encode(values, order="deterministic")).hexdigest()[:24]
