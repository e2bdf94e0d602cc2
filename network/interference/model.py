"""A scenario's interference model, and the table of the families that it can be from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ...base.errors import InputError, nearest, shown
from .distance import Distance
from .family import Family, Radio
from .hops import Hops
from .sinr import Sinr, Summed

if TYPE_CHECKING:
    from ..model import Scenario

FAMILIES: tuple[Family, ...] = (Summed(), Distance(), Hops())
"""A model is of the first family whose field is set. `hops` always is, so it stays last."""


@dataclass(frozen=True)
class Interference:
    """Which wireless links of one channel conflict: those fewer than `hops` apart, within `distance`, or by `sinr`.

    Attributes:
        hops: Links conflict when an endpoint of one is fewer than this many hops from an endpoint of the other. So 0
            is `none`, and 1 is `node-exclusive`.
        distance: If set, links conflict instead when two such endpoints are at most this far apart.
        sinr: If set, the senders' powers add up instead, and each receiver must stay above its threshold.
    """

    hops: int = 0
    distance: Fraction | None = None
    sinr: Sinr | None = None

    def __post_init__(self) -> None:
        given = [family for family in FAMILIES if getattr(self, family.field) is not None]
        if not given:
            raise InputError("'hops' is None, but must be a whole number; 0 means no interference", ("interference",))
        for family in given:
            object.__setattr__(self, family.field, family.checked(getattr(self, family.field)))
        if len(given) > 2 or (len(given) == 2 and self.hops):
            fields = " and ".join(f"'{family.field}'" for family in given)
            raise InputError(f"an interference model has one parameter, but this has {fields}", ("interference",))

    @staticmethod
    def of(value: object) -> "Interference":
        """Read a model as files and the command line name it. `str` gives the command line's name back.

        Args:
            value: `"none"`, `"node-exclusive"`, `"2-hop"` and so on; `{"distance": 250}` or `"distance:250"`;
                `{"sinr": {…}}`, `"sinr:threshold=10,…"` or a `Sinr`; or a model.

        Returns:
            The model.

        Raises:
            InputError: The value names no model, or a parameter is missing or out of range.

        Cost:
            Constant.

        Example:
            >>> Interference.of("2-hop"), str(Interference.of({"distance": 1.5}))
            (Interference(hops=2, distance=None, sinr=None), 'distance:3/2')
        """
        place = ("interference",)
        if isinstance(value, Interference):
            return value
        keys = [family.field for family in FAMILIES if not isinstance(family, Hops)]
        for key in value if isinstance(value, Mapping) else ():
            if key not in keys:
                raise InputError(f"unknown key {shown(key)} in interference; {nearest(str(key), keys)}", place)
        if isinstance(value, Mapping) and len(value) > 1:
            raise InputError(f"a scenario has one interference model, but this has {' and '.join(value)}", place)
        for family in FAMILIES:
            if (parameter := family.read(value)) is not None:
                return Interference(**{family.field: parameter})
        spellings = ", or ".join(family.spellings for family in reversed(FAMILIES))
        raise InputError(f"unknown interference model {shown(value)}; use {spellings}", place)

    def __str__(self) -> str:
        family, parameter = _family_of(self)
        return family.name(parameter)


def _family_of(model: Interference) -> tuple[Family, Any]:
    parameters = ((family, getattr(model, family.field)) for family in FAMILIES)
    return next((family, parameter) for family, parameter in parameters if parameter is not None)


def file_entry(model: Interference) -> Any:
    """The value of the key `interference` in a scenario file, with any numbers as `Fraction`s."""
    family, parameter = _family_of(model)
    return family.entry(parameter)


def check_interference(scenario: "Scenario") -> None:
    """Refuse a scenario that lacks something which its model needs, such as positions."""
    family, parameter = _family_of(scenario.interference)
    family.check(parameter, scenario)


def radios_in_range(scenario: "Scenario", radios: Sequence[Radio]) -> Iterator[list[int]]:
    """For each radio in turn, the positions in `radios` of those that cannot be in use beside it, itself too."""
    family, parameter = _family_of(scenario.interference)
    return family.in_range(parameter, scenario, radios)
