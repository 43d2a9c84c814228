"""Results as plain JSON data."""

from typing import Any

import msgspec

Document = dict[str, Any]


def to_document(result: object) -> Document:
    """Return `result` as a reader of `--json` gets it: tuples are lists, and NaN and infinity are None."""
    return msgspec.json.decode(msgspec.json.encode(result), type=Document)
