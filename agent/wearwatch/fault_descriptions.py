"""Fault codes in plain words, which are read from fault_descriptions.toml."""

import re
import tomllib
from functools import cache
from importlib import resources

_FIRST_PROPRIETARY_SPN = 516_096
_LOOK_UP = "look it up in the service manual"


def describe(code: str) -> str:
    """Return what a code such as "SPN 102 FMI 3" or "P0301" means or, if it is not listed, what it concerns."""
    if match := re.fullmatch(r"SPN (\d{1,6}) FMI (\d{1,2})", code):
        return _describe_j1939(spn=match[1], fmi=match[2])
    tables = _tables()
    if code in tables["obd"]:
        return tables["obd"][code]
    if re.fullmatch(r"[PCBU][0-3][0-9A-F]{3}", code):
        families = tables["family"]
        prefix = next(code[:length] for length in (3, 2, 1) if code[:length] in families)
        return f"{families[prefix]}; {_LOOK_UP}"
    return "An unknown kind of fault code"


def _describe_j1939(spn: str, fmi: str) -> str:
    tables = _tables()
    failure = tables["fmi"].get(fmi, "a kind of failure that has no standard meaning")
    if spn in tables["spn"]:
        return f"{tables['spn'][spn]}: {failure}"
    part = "A part with the maker's own number" if int(spn) >= _FIRST_PROPRIETARY_SPN else "An unlisted part"
    return f"{part}: {failure}; {_LOOK_UP}"


@cache
def _tables() -> dict[str, dict[str, str]]:
    return tomllib.loads((resources.files(__package__) / "fault_descriptions.toml").read_text("utf-8"))
