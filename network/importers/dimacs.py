"""DIMACS colouring instances, read as conflict graphs: a vertex is a link with one flow."""

from fractions import Fraction

from .. import limits
from ..errors import InputError, counted, shown
from ..interference.model import Interference
from ..model import Flow, Link, Scenario
from ..numbers import not_negative


def read_dimacs(text: str, name: str) -> tuple[Scenario, list[str]]:
    """The scenario and the account. A vertex's rate is its `n` weight, or else 1."""
    size = declared = listed = loops = 0
    edges: dict[tuple[int, int], None] = {}
    rates: dict[int, Fraction] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        kind, *fields = line.split() or ["c"]
        try:
            if kind == "p" and not size and len(fields) == 3 and fields[0] in ("edge", "edges", "col"):
                size, declared = _count(fields[1], 1, 10**15), _count(fields[2], 0, 10**15)
                limits.enforce(size, limits.LINKS, "links")
                limits.enforce(declared, limits.VALUES // 2, "edges")
            elif kind == "e" and size and len(fields) == 2:
                low, high = sorted(_count(field, 1, size) for field in fields)
                listed, loops = listed + 1, loops + (low == high)
                if low != high:
                    edges[low, high] = None
            elif kind == "n" and size and len(fields) == 2:
                rates[_count(fields[0], 1, size)] = not_negative(fields[1], "the weight")
            elif not kind.startswith(("c", "#")):
                expected = "'e U V'" if size else "'p edge VERTICES EDGES'"
                raise InputError(f"expected {expected} or a comment, but found {shown(line)}")
        except InputError as error:
            raise type(error)(f"{name}:{number}: {error}") from None
    if not size:
        raise InputError(f"{name}: the line 'p edge VERTICES EDGES' is missing")
    if declared not in (listed, len(edges), 2 * len(edges)):
        raise InputError(f"{name}: the 'p' line promises {declared:,} edges, but {listed:,} follow; is it cut off?")
    account = [f"read a DIMACS graph: {size:,} vertices, {counted(listed, 'edge line')}"]
    if repeats := listed - loops - len(edges):
        account.append(f"merged {counted(repeats, 'repeated edge')}")
    if loops:
        account.append(f"dropped {counted(loops, 'self-loop')}")
    account.append(f"assumed that each vertex is a link with one flow, of rate {'its weight' if rates else '1'}")
    links = tuple(Link(str(vertex)) for vertex in range(1, size + 1))
    flows = tuple(Flow(f"f{link.id}", (link.id,), rates.get(int(link.id), Fraction(1))) for link in links)
    conflicts = tuple((links[a - 1].id, links[b - 1].id) for a, b in edges)
    return Scenario(Interference(), links, flows, conflicts=conflicts), account


def _count(text: str, least: int, most: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 17 and least <= int(text) <= most):
        raise InputError(f"expected a whole number from {least} to {most:,}, but found {shown(text)}")
    return int(text)
