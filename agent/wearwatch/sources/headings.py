"""The headings that a small table is to have, and how to tell them as people write them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from wearwatch.sources.logs.tables.units import is_unit, key

_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]$")
_LAST_WORD = re.compile(r"(.+?)(?:[\s,_/]+in)?[\s,_/]+([^\s,_/]+)")


class Heading(NamedTuple):
    """One column's heading."""

    name: str  # the layout's name for the column, or else as written, in small letters and without its unit
    unit: str
    written: str


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table."""

    required: Sequence[str]
    one_of: Sequence[str] = ()  # it needs at least one of these too
    optional: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # a column's other headings, parted by spaces

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.required, *self.one_of, *self.optional)

    def describe(self) -> str:
        """Return the headings that it needs, in words."""
        return ",".join(self.required) + (f" and one of {','.join(self.one_of)}" if self.one_of else "")

    def match(self, cells: Sequence[str]) -> list[Heading] | None:
        """Return these cells as headings, or None if they lack a column that is needed.

        Another word for a column counts only where no heading has its name, and no other has such a word.
        """
        headings = [plain_heading(cell) for cell in cells]
        present = {heading.name for heading in headings}
        candidates: dict[str, list[tuple[int, Heading]]] = {}
        for column, heading in enumerate(headings):
            renamed = self._renamed(heading)
            if renamed and renamed.name not in present:
                candidates.setdefault(renamed.name, []).append((column, renamed))
        for name, found in candidates.items():
            by_name = [(column, new) for column, new in found if key(new.written).startswith(key(name))]
            if len(by_name or found) == 1:
                column, headings[column] = (by_name or found)[0]
        names = {heading.name for heading in headings}
        if names.issuperset(self.required) and (not self.one_of or names.intersection(self.one_of)):
            return headings
        return None

    def _renamed(self, heading: Heading) -> Heading | None:
        """Return the heading under the layout's name for it. A unit may follow it, or be the whole of it, as in km."""
        name = self._name_of.get(key(heading.name))
        if name:
            unit = heading.name if is_unit(heading.name) else ""
            return Heading(name, heading.unit or unit, heading.written)
        words = _LAST_WORD.fullmatch(heading.name[:100])
        if words and is_unit(words[2]) and key(words[1]) in self._name_of:
            return Heading(self._name_of[key(words[1])], words[2], heading.written)
        return None

    @cached_property
    def _name_of(self) -> dict[str, str]:
        return {key(word): name for name in self.names for word in (name, *self.aliases.get(name, "").split())}


def plain_heading(cell: str) -> Heading:
    """Return a heading in small letters, apart from any unit in brackets."""
    written = " ".join(cell.strip("\ufeff").split())[:200]
    unit = _UNIT_IN_BRACKETS.search(written)
    if unit:
        return Heading(written[: unit.start()].casefold(), unit[1].strip(), written)
    return Heading(written.casefold(), "", written)
