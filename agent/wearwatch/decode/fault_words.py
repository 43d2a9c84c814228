"""The former home of `describe`, until its callers import it from `wearwatch.fault_descriptions`."""

from wearwatch.fault_descriptions import describe

__all__ = ["describe"]
