"""One link of a file and its directions, as the stages between records and directed links hand them on."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

from ..topology import Attributes, LinkRecord
from .link_attributes import LinkAttributes, QualityAttributes, number_or_none
from .media import LinkType


@dataclass(slots=True)
class Way:
    """One direction of a connection: the record that describes it, and whether it runs against that record."""

    record: LinkRecord
    fields: Attributes
    is_back: bool = False
    is_down: bool = False

    def quality(self, names: QualityAttributes | None) -> object:
        """This direction's quality as the file has it, or None."""
        if names is None or (self.is_back and self.record.measures_one_way):
            return None
        return self.fields.get(names.back if self.is_back else names.forward)

    def measured_quality(self, attributes: LinkAttributes) -> Fraction | None:
        """The same as a share, even if the user has it ignored. So a faulty one is None, and no error."""
        value = self.quality(attributes.measured)
        return _share(value, attributes.quality_in_percent) if isinstance(value, str) else number_or_none(value)


@lru_cache(maxsize=4096)
def _share(text: str, in_percent: bool) -> Fraction | None:
    """Files repeat few qualities many times, hence the cache."""
    number = number_or_none(text.strip().removesuffix("%").replace(",", "."))
    return number / 100 if number and (in_percent or text.strip().endswith("%")) else number


@dataclass(slots=True)
class Connection:
    """One link of the file. Pairing gives it its `ways`, and later stages take away those that carry nothing."""

    record: LinkRecord
    type: LinkType
    ways: list[Way] = field(default_factory=list)
