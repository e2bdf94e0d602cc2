"""What a family of interference models, such as K-hop for every K, has to say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...base.errors import InputError, shown
from ..radios import is_wireless

if TYPE_CHECKING:
    from ..model import Scenario


class Radio(NamedTuple):
    """A node on one channel. The channel None is the one that links share when they name none."""

    channel: str | None
    node: str


class Family(ABC):
    """Models that differ only in one parameter."""

    field: str
    """The field of `Interference` that holds the parameter."""
    spellings: str
    """How users write these models, for the error that lists them all."""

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
        """The model as a scenario file has it, with any numbers as `Fraction`s."""
        return self.name(parameter)

    def check(self, parameter: Any, scenario: "Scenario") -> None:  # noqa: B027 (most models need nothing)
        """Refuse a scenario that lacks something which the model needs."""

    @abstractmethod
    def in_range(self, parameter: Any, scenario: "Scenario", radios: Sequence[Radio]) -> Iterator[list[int]]:
        """For each radio in turn, the positions in `radios` of those that cannot be in use beside it, itself too.

        This must be symmetric. It is lazy so that the caller can refuse a network with too many conflicts early.
        """


def require_positions(scenario: "Scenario", model: str) -> None:
    """Refuse a wireless link that has an end without a position."""
    positions = scenario.positions
    for at, link in enumerate(scenario.links):
        for node in (link.source, link.target) if is_wireless(link) else ():
            if node not in positions:
                raise InputError(
                    f"node {shown(node)} of wireless link {shown(link.id)} has no position, which {model} needs; "
                    "give it x and y under 'nodes'",
                    ("links", at),
                )
