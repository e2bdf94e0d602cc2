"""A link's capacity: from the file, or else from the options. None is made up."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from ...base.errors import InputError, counted, listing, shown
from ...base.numbers import positive, ratio
from ...network.model import ONE
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
from ..topology import Attributes
from ..units import MEGABITS, amount_and_unit, bits_per_second, conversion
from .draft import Draft
from .link_attributes import LinkAttributes
from .media import LinkType, type_name


class Capacities:
    """Gives each direction its capacity. `filled` counts, by type, those that got it from `--capacity`.

    Bit rates are brought into the user's unit, else into that of the column's heading, else into Mbit/s.
    """

    def __init__(self, attributes: LinkAttributes, options: ImportOptions) -> None:
        self._attribute = attributes.capacity
        self._asked = {
            type_name(name): positive(value, f"the capacity for {shown(name)}")
            for name, value in options.capacity.items()
        }
        self._users_unit = options.unit
        self._headings_unit = attributes.capacity_unit
        self._common_unit = next(filter(bits_per_second, (options.unit, attributes.capacity_unit)), None) or MEGABITS
        self._units_read: set[str | None] = set()  # None stands for a number without one.
        self.filled = Counter[LinkType]()

    def asked_for(self, link_type: LinkType) -> Fraction | None:
        """What `--capacity` gives this type, or else its medium."""
        return self._asked.get(link_type.name, self._asked.get(link_type.medium))

    def of_direction(self, link_type: LinkType, fields: Attributes) -> Fraction | None:
        """What the file says, else what `--capacity` does, else None."""
        if self._attribute is not None and self._attribute in fields:
            return self._read(fields[self._attribute])
        asked = self.asked_for(link_type)
        self.filled[link_type] += asked is not None
        return asked

    def _read(self, value: object) -> Fraction:
        amount, own_unit = amount_and_unit(value, "the capacity")
        unit = own_unit or self._headings_unit
        self._units_read.add(unit)
        return amount * conversion(unit, self._common_unit) if unit and bits_per_second(unit) else amount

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
            return self._users_unit or self._headings_unit
        (unit,) = units
        account.add(Topic.LINKS, f"read capacities from {shown(self._attribute)}" + (f", in {unit}" if unit else ""))
        if unit and self._users_unit not in (None, unit):
            raise InputError(f"capacities in {shown(unit)} cannot be converted to --unit {shown(self._users_unit)}")
        return self._users_unit or unit


def require_capacities(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Ask for those that are still missing.

    One network needs none: links of one medium, with no capacity or unit anywhere. Rates are then shares of a link.
    """
    if not draft.without_capacity:
        return
    usable = [link for link in draft.scenario.links if link.usable]
    known = [link.capacity for link in usable if link.id not in draft.without_capacity]
    has_a_scale = known or draft.has_capacities or draft.scenario.unit or options.uplink is not None
    if not has_a_scale and len({link.wired for link in usable}) == 1:
        account.add(Topic.NETWORK, "gave every link capacity 1, so a rate is a share of one link's (--capacity)")
        return
    types = Counter(draft.without_capacity.values())
    lacking = listing((counted(count, f"directed {shown(name)} link") for name, count in types.items()), 12)
    unit = f", in {draft.scenario.unit}" if draft.scenario.unit else ""
    question = f"No capacity is given for {lacking}. What do they carry{unit} (--capacity TYPE=X)?"
    raise OpenQuestionError(question, capacity=dict.fromkeys(types, ratio(min(known, default=ONE))))


def fold_delivery_into_capacity(draft: Draft) -> None:
    """`--quality`: a link that loses packets becomes a slower one that loses none."""
    links = (
        replace(
            link,
            capacity=link.capacity if link.id in draft.listed_capacities else link.effective_capacity,
            delivery=ONE,
        )
        for link in draft.scenario.links
    )
    draft.scenario = replace(draft.scenario, links=tuple(links))
