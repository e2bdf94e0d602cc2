"""One link of a file and its directions, as the stages between records and directed links hand them on."""

from dataclasses import dataclass, field

from ..topology import Attributes, LinkRecord
from .link_attributes import QualityAttributes
from .media import LinkType


@dataclass(slots=True)
class Way:
    """One direction of a connection: the record that describes it, and whether it runs against that record."""

    record: LinkRecord
    fields: Attributes
    is_back: bool = False

    def quality(self, names: QualityAttributes | None) -> object:
        """This direction's quality as the file has it, or None."""
        if names is None:
            return None
        return self.fields.get(names.back if self.is_back else names.forward)


@dataclass(slots=True)
class Connection:
    """One link of the file. Pairing gives it its `ways`, and later stages take away those that carry nothing."""

    record: LinkRecord
    type: LinkType
    ways: list[Way] = field(default_factory=list)
