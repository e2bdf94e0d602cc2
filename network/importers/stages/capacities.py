"""A link's capacity before its quality is applied: from the file, from the options, or by its medium."""

import re
from collections import Counter
from fractions import Fraction

from ...errors import InputError, listing, shown
from ...model import ONE
from ...numbers import not_negative, positive
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import Attributes
from .link_attributes import LinkAttributes
from .media import LinkType, Medium

_DEFAULT_CAPACITY = {Medium.WIRELESS: ONE, Medium.WIRED: Fraction(1000)}
_BIT_RATE = re.compile(r"(?P<number>.*?[\d.])\s*(?P<prefix>[kKmMgGtT]?)(?:[bB]it/s|[bB]its/s|[bB]it|bps|b/s)")
_IN_MEGABITS = {"": Fraction(1, 10**6), "k": Fraction(1, 1000), "m": ONE, "g": Fraction(1000), "t": Fraction(10**6)}


class Capacities:
    """Gives each direction its capacity. `assumed` counts, by type, those that did not get it from the file."""

    def __init__(self, attributes: LinkAttributes, options: RecordOptions) -> None:
        self._attribute = attributes.capacity
        self._attribute_was_named = bool(options.capacity_attr)
        self._asked = {
            name.lower(): positive(value, f"the capacity for {shown(name)}") for name, value in options.capacity.items()
        }
        self._saw_a_unit = False
        self._saw_a_bare_number = False
        self.assumed = Counter[LinkType]()

    def asked_for(self, link_type: LinkType) -> Fraction | None:
        """What `--capacity` gives this type, or else its medium."""
        return self._asked.get(link_type.name, self._asked.get(link_type.medium))

    def for_type(self, link_type: LinkType) -> Fraction:
        """What a link of this type gets if the file is not heeded or says nothing."""
        return self.asked_for(link_type) or _DEFAULT_CAPACITY[link_type.medium]

    def of_direction(self, link_type: LinkType, fields: Attributes) -> Fraction:
        """`--capacity` goes before the file's value, unless the user also named the attribute that holds that."""
        heed_the_file = self._attribute_was_named or self.asked_for(link_type) is None
        if heed_the_file and self._attribute is not None and self._attribute in fields:
            return self._read(fields[self._attribute])
        self.assumed[link_type] += 1
        return self.for_type(link_type)

    def _read(self, value: object) -> Fraction:
        bit_rate = _BIT_RATE.fullmatch(value.strip()) if isinstance(value, str) else None
        if bit_rate is None:
            self._saw_a_bare_number = True
            return not_negative(value, "the capacity")
        self._saw_a_unit = True
        return not_negative(bit_rate["number"], "the capacity") * _IN_MEGABITS[bit_rate["prefix"].lower()]

    def account_for_unknown_types(self, type_names: list[str], account: Account) -> None:
        """A capacity for a type that no link has is no error, so that one command can serve many files."""
        unknown = [shown(name) for name in self._asked if name not in type_names]
        if unknown:
            known = listing(type_names, 12)
            account.add(Topic.LINKS, f"ignored --capacity for {listing(unknown)}: the types are {known}")

    def account_for_units(self, account: Account) -> None:
        """Once all are read, say where capacities came from. A bare number beside '40 kbit/s' has no known unit."""
        if self._saw_a_unit and self._saw_a_bare_number:
            raise InputError(f"some values of {shown(self._attribute)} have a unit and others none; make them alike")
        if self._saw_a_unit:
            account.add(Topic.LINKS, f"read capacities from {shown(self._attribute)}, in Mbit/s")
        elif self._saw_a_bare_number:
            account.add(Topic.LINKS, f"read capacities from {shown(self._attribute)}")
