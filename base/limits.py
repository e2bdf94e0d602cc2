"""How much input is accepted. Each limit is far above real use; docs/formats.md lists them."""

from decimal import Decimal

from .errors import LimitError

FILE_BYTES = 64 * 2**20
VALUES = 5_000_000
ALIASED_VALUES = 1_000_000
NESTING = 64
DIGITS = 4000
EXPONENT = 1000
LINKS = 500_000
IMPORTED_LINKS = LINKS // 2
ROUTE_HOPS = 5_000_000
CONFLICTS = 10_000_000
GENERATED_FLOWS = 250_000
CHANNELS = 256
RADIOS = 1024
SINR_LINKS = 10_000
BURST = 1_000_000
DEADLINE = 10**12
DECIBELS = 1000
PATH_LOSS_EXPONENT = 10


def enforce(count: int, limit: int, what: str, cure: str = "split the network into smaller parts") -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        found = f"{count:,}" if count < 10**15 else f"about {Decimal(count):.2e}"
        raise LimitError(f"too many {what}: found {found}, and the limit is {limit:,}; {cure}")


def enforce_in_file(count: int, limit: int, what: str, name: str) -> None:
    """Refuse a file in which a count, estimated before parsing, is past its limit."""
    if count > limit:
        raise passed_in_file(limit, what, name, line=1)


def passed_in_file(limit: int, what: str, name: str, line: int) -> LimitError:
    """The error for a file that passes a limit at this line."""
    return LimitError(f"{name}:{line}: the file passes the limit of {limit:,} {what}; simplify it")
