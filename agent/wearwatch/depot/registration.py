"""What the depot's own people have entered about a vehicle."""

from msgspec import Struct


class Registration(Struct, frozen=True, omit_defaults=True):
    """A vehicle's entry in the register. Text that was not given is empty."""

    group: str = ""
    vin: str = ""
    model: str = ""
    plate: str = ""
    odometer: float | None = None  # in km, as it was last read by hand
    engine_hours: float | None = None
    read_at: float | None = None  # when those two were read
    retired_at: float | None = None
