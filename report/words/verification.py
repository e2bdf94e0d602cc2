"""What `verify` found, in words."""

from collections.abc import Sequence

from ...base.errors import listing
from .layout import page, under_one_label

_MOST_KEYS = 30


def verification_text(status: str, message: str, confirmed: Sequence[str], unchecked: Sequence[str]) -> str:
    """The status with its cause, the claims that hold, and the keys that were not checked.

    It takes the fields of a `Verification`, whose class is in `api/` and so cannot be imported here.
    """
    headline = f"{status.replace('-', ' ').capitalize()}: {message}."
    rows = under_one_label("Confirmed", (f"- {claim}" for claim in confirmed))
    return page(headline, [*rows, ("Unchecked", listing(unchecked, _MOST_KEYS))])
