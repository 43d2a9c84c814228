"""One finding of the installer's check."""

from msgspec import Struct


class Check(Struct):
    """An entry of `doctor --json`. A message of failure says what to do."""

    name: str
    ok: bool | None  # None for advice, and for what cannot be told
    message: str
