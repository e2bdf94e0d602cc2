"""A link's capacity before its quality is applied: from the file, from the options, or by its medium."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError, listing, shown
from ...model import ONE
from ...numbers import positive
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import Attributes
from ..units import MEGABITS, amount_and_unit, bits_per_second, conversion
from .link_attributes import LinkAttributes
from .media import LinkType, Medium

DEFAULT_CAPACITY = {Medium.WIRELESS: ONE, Medium.WIRED: Fraction(1000)}


class Capacity(NamedTuple):
    """A direction's capacity, and whether neither the file nor the user gave it."""

    value: Fraction
    is_guessed: bool = False


class Capacities:
    """Gives each direction its capacity. `assumed` counts, by type, those that did not get it from the file.

    Bit rates are brought into the user's unit, else into that of the column's heading, else into Mbit/s.
    """

    def __init__(self, attributes: LinkAttributes, options: RecordOptions, unit: str | None) -> None:
        self._attribute = attributes.capacity
        self._attribute_was_named = bool(options.capacity_attr)
        self._asked = {
            name.lower(): positive(value, f"the capacity for {shown(name)}") for name, value in options.capacity.items()
        }
        self._users_unit = unit
        self._headings_unit = attributes.capacity_unit
        self._common_unit = next(filter(bits_per_second, (unit, attributes.capacity_unit, MEGABITS)))
        self._units_read: set[str | None] = set()  # None stands for a number without one.
        self.assumed = Counter[LinkType]()

    def asked_for(self, link_type: LinkType) -> Fraction | None:
        """What `--capacity` gives this type, or else its medium."""
        return self._asked.get(link_type.name, self._asked.get(link_type.medium))

    def for_type(self, link_type: LinkType) -> Fraction:
        """What a link of this type gets if the file is not heeded or says nothing."""
        return self.asked_for(link_type) or DEFAULT_CAPACITY[link_type.medium]

    def of_direction(self, link_type: LinkType, fields: Attributes) -> Capacity:
        """`--capacity` goes before the file's value, unless the user also named the attribute that holds that."""
        asked = self.asked_for(link_type)
        heed_the_file = self._attribute_was_named or asked is None
        if heed_the_file and self._attribute is not None and self._attribute in fields:
            return Capacity(self._read(fields[self._attribute]))
        self.assumed[link_type] += 1
        return Capacity(self.for_type(link_type), is_guessed=asked is None)

    def _read(self, value: object) -> Fraction:
        amount, own_unit = amount_and_unit(value, "the capacity")
        unit = own_unit or self._headings_unit
        self._units_read.add(unit)
        return amount if unit is None else amount * (conversion(unit, self._common_unit) or ONE)

    def account_for_unknown_types(self, type_names: list[str], account: Account) -> None:
        """A capacity for a type that no link has is no error, so that one command can serve many files."""
        unknown = [shown(name) for name in self._asked if name not in type_names]
        if unknown:
            known = listing(type_names, 12)
            account.add(Topic.LINKS, f"ignored --capacity for {listing(unknown)}: the types are {known}")

    def settle_unit(self, account: Account) -> str | None:
        """Once all are read, the scenario's unit. A bare number beside '40 kbit/s' has no known one."""
        units = {self._common_unit if bits_per_second(unit) else unit for unit in self._units_read}
        if len(units) > 1:
            raise InputError(f"some values of {shown(self._attribute)} have a unit and others none; make them alike")
        if not units:
            return self._users_unit
        (unit,) = units
        account.add(Topic.LINKS, f"read capacities from {shown(self._attribute)}" + (f", in {unit}" if unit else ""))
        if unit and self._users_unit not in (None, unit):
            account.caveat(f"Capacities in {shown(unit)} were taken to be in {shown(self._users_unit)}, unconverted.")
        return self._users_unit or unit
