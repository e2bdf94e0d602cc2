"""A scenario's interference model, and the families that it can be from: K-hop, distance and SINR."""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from ..base.errors import InputError, counted, nearest, shown
from ..base.numbers import brief, integers, not_negative, ratio, whole
from .elements import Link, Node, is_wireless, node_ids, positions_of
from .keys import AMOUNT, UNSIGNED_PATTERN, Kind, Schema, arguments_in, entry_for, number_text, require_keys, schema_of
from .sinr import Sinr

_NAMED_HOPS = {"none": 0, "node-exclusive": 1}
_MOST_HOPS = 999_999_999
_DISTANCE_AS_TEXT = re.compile(r"""\{?\s*["']?distance["']?\s*[:=]\s*["']?([^"'}]*)["']?\s*\}?""")
"""`distance:250`, or the file's `{distance: 250}` pasted into an option."""
_SINR_EXAMPLE = "sinr:threshold=10,noise=-90,power=20,exponent=3.5"
_SINR_NEEDS = ("threshold", "noise", "power")


class Radio(NamedTuple):
    """A node on one channel. The channel None is the one that links share when they name none."""

    channel: str | None
    node: str


_Pair = tuple[str | None, str]
"""It equals the `Radio` with these fields, and is quicker to make."""


class Family(ABC):
    """Models that differ only in one parameter."""

    field: str
    """The field of `Interference` that holds the parameter."""
    spellings: str
    """How users write these models, for the error that lists them all."""

    @abstractmethod
    def schemas(self) -> list[Schema]:
        """Those spellings in JSON Schema."""

    @abstractmethod
    def read(self, value: object) -> Any:
        """The parameter that a file's or an option's value gives, or None if the value is of another family."""

    @abstractmethod
    def checked(self, parameter: object) -> Any:
        """A parameter that a program gave, in its exact form. One that is out of range is an `InputError`."""

    @abstractmethod
    def name(self, parameter: Any) -> str:
        """The model as the command line takes it."""

    def entry(self, parameter: Any) -> object:
        """The model as a scenario file has it."""
        return self.name(parameter)

    def check(self, parameter: Any, links: Sequence[Link], nodes: Sequence[Node]) -> None:  # noqa: B027
        """Refuse a network that lacks something which the model needs. Most models need nothing."""

    @abstractmethod
    def in_range(
        self, parameter: Any, links: Sequence[Link], nodes: Sequence[Node], radios: Sequence[Radio]
    ) -> Iterator[list[int]]:
        """For each radio in turn, the positions in `radios` of those that cannot be in use beside it, itself too.

        This must be symmetric. It is lazy so that the caller can refuse a network with too many conflicts early.
        """


def _mapping_with_only(name: str, value: Schema) -> Schema:
    return {"type": "object", "required": [name], "additionalProperties": False, "properties": {name: value}}


def _require_positions(links: Sequence[Link], nodes: Sequence[Node], model: str) -> None:
    """Refuse a wireless link that has an end without a position."""
    positions = positions_of(nodes)
    for at, link in enumerate(links):
        for node in (link.source, link.target) if is_wireless(link) else ():
            if node not in positions:
                raise InputError(
                    f"node {shown(node)} of wireless link {shown(link.id)} has no position, which {model} needs; "
                    "give it x and y under 'nodes'",
                    ("links", at),
                )


class Hops(Family):
    """The parameter is K. With K = 0 nothing conflicts, and with K = 1 links that share a node do."""

    field = "hops"
    spellings = "none, node-exclusive, 2-hop (or any K-hop)"

    def schemas(self) -> list[Schema]:
        return [{"enum": [*_NAMED_HOPS, "1-hop", "2-hop", "3-hop"]}, {"type": "string", "pattern": "^[1-9][0-9]*-hop$"}]

    def read(self, value: object) -> int | None:
        text = value.strip().lower() if isinstance(value, str) else ""
        if match := re.fullmatch(r"([1-9][0-9]{0,8})-hop", text):
            return int(match[1])
        return _NAMED_HOPS.get(text)

    def checked(self, parameter: object) -> int:
        return whole(parameter, "the number of hops of interference", 0, _MOST_HOPS)

    def name(self, parameter: int) -> str:
        return next((name for name, hops in _NAMED_HOPS.items() if hops == parameter), f"{parameter}-hop")

    def in_range(
        self, parameter: int, links: Sequence[Link], nodes: Sequence[Node], radios: Sequence[Radio]
    ) -> Iterator[list[int]]:
        position: dict[_Pair, int] = {radio: at for at, radio in enumerate(radios)}
        adjacent = _adjacent_radios(links) if parameter > 1 else {}
        for radio in radios:
            reached = _radios_within(parameter - 1, radio, adjacent)
            yield sorted(map(position.__getitem__, position.keys() & reached))


def _radios_within(hops: int, start: _Pair, adjacent: Mapping[_Pair, set[_Pair]]) -> set[_Pair]:
    """The radios that are at most so many hops from `start`."""
    reached = newest = {start}
    for _ in range(hops):
        newest = set().union(*map(adjacent.__getitem__, newest)) - reached
        if not newest:
            break
        reached |= newest
    return reached


def _adjacent_radios(links: Iterable[Link]) -> dict[_Pair, set[_Pair]]:
    """Hops count over every wireless link of a channel, in either direction, whether or not it carries flow."""
    adjacent: defaultdict[_Pair, set[_Pair]] = defaultdict(set)
    for link in links:
        if not link.wired and link.source is not None and link.target is not None:
            sender, receiver = (link.channel, link.source), (link.channel, link.target)
            adjacent[sender].add(receiver)
            adjacent[receiver].add(sender)
    return adjacent


class Distance(Family):
    """The parameter is the range, in the unit of the nodes' positions. Distances are compared exactly."""

    field = "distance"
    spellings = "{distance: 250}, which is distance:250 on the command line"

    def schemas(self) -> list[Schema]:
        as_text = {"type": "string", "pattern": f"^distance: *{UNSIGNED_PATTERN}$"}
        return [as_text, _mapping_with_only("distance", AMOUNT.schema)]

    def read(self, value: object) -> Fraction | None:
        if isinstance(value, str) and (match := _DISTANCE_AS_TEXT.fullmatch(value.strip().lower())):
            value = {"distance": match[1]}
        if not isinstance(value, Mapping) or "distance" not in value:
            return None
        return self.checked(value["distance"])

    def checked(self, parameter: object) -> Fraction:
        return not_negative(parameter, "the interference distance")

    def name(self, parameter: Fraction) -> str:
        return f"distance:{ratio(parameter)}"

    def entry(self, parameter: Fraction) -> object:
        return {"distance": number_text(parameter)}

    def check(self, parameter: Fraction, links: Sequence[Link], nodes: Sequence[Node]) -> None:
        _require_positions(links, nodes, f"interference within distance {brief(parameter)}")

    def in_range(
        self, parameter: Fraction, links: Sequence[Link], nodes: Sequence[Node], radios: Sequence[Radio]
    ) -> Iterator[list[int]]:
        positions = positions_of(nodes)
        coordinates = [value for radio in radios for value in positions[radio.node]]
        (reach, *scaled), _ = integers([parameter, *coordinates])
        points = list(zip(scaled[::2], scaled[1::2], strict=True))
        # In a grid of squares as wide as the range, everything in range is in the same square or in one next to it.
        side = reach or 1
        squares = defaultdict(list)
        for at, (radio, (x, y)) in enumerate(zip(radios, points, strict=True)):
            squares[radio.channel, x // side, y // side].append((x, y, at))
        for radio, (x, y) in zip(radios, points, strict=True):
            steps = product((-1, 0, 1), repeat=2)
            around = (squares.get((radio.channel, x // side + i, y // side + j), ()) for i, j in steps)
            yield [at for square in around for u, v, at in square if (u - x) ** 2 + (v - y) ** 2 <= reach * reach]


class Summed(Family):
    """The parameter is a `Sinr`. Its `Reception` works out the powers themselves."""

    field = "sinr"
    spellings = f"{{sinr: {{...}}}}, which is {_SINR_EXAMPLE} on the command line"

    def schemas(self) -> list[Schema]:
        has_losses = [{"required": ["exponent"]}, {"required": ["losses"]}]
        parameters = {**schema_of(Sinr), "required": _SINR_NEEDS, "anyOf": has_losses}
        return [{"type": "string", "pattern": "^sinr:"}, _mapping_with_only("sinr", parameters)]

    def read(self, value: object) -> Sinr | None:
        if isinstance(value, str) and value.strip().lower().startswith("sinr:"):
            value = {"sinr": _parameters_in_text(value.lower().partition(":")[2])}
        if isinstance(value, Mapping) and "sinr" in value:
            return self.checked(value["sinr"])
        return value if isinstance(value, Sinr) else None

    def checked(self, parameter: object) -> Sinr:
        if isinstance(parameter, Sinr):
            return parameter
        try:
            if not isinstance(parameter, Mapping):
                raise InputError(f"'sinr' takes keys such as 'threshold', but found {shown(parameter)}")
            arguments = arguments_in(parameter, Sinr)
            require_keys(arguments, _SINR_NEEDS, "'sinr'")
            return Sinr(**arguments)
        except InputError as error:
            raise error.within("sinr") from None

    def name(self, parameter: Sinr) -> str:
        numbers = ",".join(f"{key}={text}" for key, text in entry_for(parameter).items() if key != "losses")
        measured = f" with {counted(len(parameter.losses), 'measured pair')}" if parameter.losses else ""
        return f"sinr:{numbers}{measured}"

    def entry(self, parameter: Sinr) -> object:
        return {"sinr": entry_for(parameter)}

    def check(self, parameter: Sinr, links: Sequence[Link], nodes: Sequence[Node]) -> None:
        known = node_ids(links, nodes)
        for position, (source, target, _) in enumerate(parameter.losses):
            for node in (source, target):
                if node not in known:  # A misspelt name would leave a real interferer unheard.
                    message = f"a loss names {shown(node)}, which is no node; {nearest(node, sorted(known))}"
                    raise InputError(message, ("interference", "sinr", "losses", position))
        if parameter.exponent is not None:
            _require_positions(links, nodes, "SINR with an 'exponent'")

    def in_range(
        self, parameter: Sinr, links: Sequence[Link], nodes: Sequence[Node], radios: Sequence[Radio]
    ) -> Iterator[list[int]]:
        """Only that links of a channel share no node. The sums are for the schedule space to test."""
        return ([at] for at in range(len(radios)))


def _parameters_in_text(text: str) -> dict[str, str]:
    """The parameters that follow `sinr:` on the command line."""
    fields: dict[str, str] = {}
    for part in text.split(","):
        key, equals, value = part.partition("=")
        if not equals or key.strip() in fields:
            raise InputError(f"cannot read {shown(part)} in the SINR model; write each key once, as in {_SINR_EXAMPLE}")
        fields[key.strip()] = value
    return fields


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
            raise InputError("'hops' is None, but must be a whole number; 0 means no interference")
        for family in given:
            object.__setattr__(self, family.field, family.checked(getattr(self, family.field)))
        if len(given) > 2 or (len(given) == 2 and self.hops):
            fields = " and ".join(f"'{family.field}'" for family in given)
            raise InputError(f"an interference model has one parameter, but this has {fields}")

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
        if isinstance(value, Interference):
            return value
        keys = [family.field for family in FAMILIES if not isinstance(family, Hops)]
        for key in value if isinstance(value, Mapping) else ():
            if key not in keys:
                raise InputError(f"unknown key {shown(key)} in interference; {nearest(str(key), keys)}")
        if isinstance(value, Mapping) and len(value) > 1:
            raise InputError(f"a scenario has one interference model, but this has {' and '.join(value)}")
        for family in FAMILIES:
            if (parameter := family.read(value)) is not None:
                return Interference(**{family.field: parameter})
        spellings = ", or ".join(family.spellings for family in reversed(FAMILIES))
        raise InputError(f"unknown interference model {shown(value)}; use {spellings}")

    def __str__(self) -> str:
        family, parameter = family_of(self)
        return family.name(parameter)


def family_of(model: Interference) -> tuple[Family, Any]:
    """The model's family, and its parameter."""
    parameters = ((family, getattr(model, family.field)) for family in FAMILIES)
    return next((family, parameter) for family, parameter in parameters if parameter is not None)


def file_entry(model: Interference) -> Any:
    """The value of the key `interference` in a scenario file."""
    family, parameter = family_of(model)
    return family.entry(parameter)


INTERFERENCE = Kind(
    lambda value, what: Interference.of(value),
    {"anyOf": [schema for family in reversed(FAMILIES) for schema in family.schemas()]},
    write=file_entry,
)
