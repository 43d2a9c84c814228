"""Topics are `wearwatch/VEHICLE/LEAF`."""

ROOT = "wearwatch"
RETAINED = ("status", "state", "setup")


def topic(vehicle: str, leaf: str) -> str:
    return f"{ROOT}/{vehicle}/{leaf}"


def split(name: str) -> tuple[str, str] | None:
    """Return the vehicle and the leaf, or None for a topic that is not ours."""
    match name.split("/"):
        case [root, vehicle, leaf] if root == ROOT and vehicle:
            return vehicle, leaf
    return None
