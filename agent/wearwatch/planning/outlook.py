"""The old names of `part_lifetimes`, until callers move."""

from wearwatch.planning.part_lifetimes import PartLifetimes, from_profile, from_report

__all__ = ["Outlook", "from_profile", "from_report"]

Outlook = PartLifetimes
