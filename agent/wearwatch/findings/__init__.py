"""What a report says to people. The terminal, the trip page and the depot take their order and their words from it."""

from wearwatch.findings.summary import Finding, Findings, findings_of, part_lines, parts_in_order, standing

__all__ = ["Finding", "Findings", "findings_of", "part_lines", "parts_in_order", "standing"]
