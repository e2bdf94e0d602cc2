"""Strategies for scenarios without flows. They shrink toward few links, capacity 1 and node-exclusive interference.

Each takes `capacities`, a strategy for one link's capacity; those with nodes also take `interference`, a strategy for
the model. Their links are two-way, with one capacity for both directions.
"""

from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations, pairwise

from hypothesis import strategies as st

from ..network.interference.model import Interference
from ..network.model import Link, Node, Scenario
from ..network.numbers import Number, exact, whole

Capacities = st.SearchStrategy[Number]
Models = st.SearchStrategy[str | Interference]

_CAPACITIES: Capacities = st.sampled_from(["1", "2", "3", "1/2", "3/2"])
_MODELS: Models = st.sampled_from(["node-exclusive", "2-hop", "3-hop", "none"])


def _two_way(
    draw: st.DrawFn,
    edges: Iterable[tuple[int, int]],
    models: Models,
    capacities: Capacities,
    nodes: Iterable[Node] = (),
) -> Scenario:
    links = []
    for edge in edges:
        capacity = exact(draw(capacities))
        links += [Link(f"{a}->{b}", str(a), str(b), capacity) for a, b in (edge, edge[::-1])]
    return Scenario(Interference.of(draw(models)), tuple(links), nodes=tuple(nodes))


def _size(draw: st.DrawFn, least: int, most: int, name: str) -> int:
    return draw(st.integers(least, whole(most, name, least)))


@st.composite
def lines(
    draw: st.DrawFn, *, max_nodes: int = 6, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Nodes in a row."""
    return _two_way(draw, pairwise(range(_size(draw, 2, max_nodes, "max_nodes"))), interference, capacities)


@st.composite
def trees(
    draw: st.DrawFn, *, max_nodes: int = 7, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Trees, which shrink toward stars."""
    edges = [(draw(st.integers(0, node - 1)), node) for node in range(1, _size(draw, 2, max_nodes, "max_nodes"))]
    return _two_way(draw, edges, interference, capacities)


@st.composite
def rings(
    draw: st.DrawFn, *, max_nodes: int = 7, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Rings of three or more nodes."""
    return _two_way(draw, pairwise([*range(_size(draw, 3, max_nodes, "max_nodes")), 0]), interference, capacities)


@st.composite
def grids(
    draw: st.DrawFn, *, max_side: int = 3, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Rectangular grids of at least 2 × 2 nodes, with positions."""
    width, height = (_size(draw, 2, max_side, "max_side") for _ in range(2))
    nodes = [Node(str(at), Fraction(at % width), Fraction(at // width)) for at in range(width * height)]
    edges = [(at, at + 1) for at in range(len(nodes)) if (at + 1) % width]
    edges += [(at, at + width) for at in range(len(nodes) - width)]
    return _two_way(draw, edges, interference, capacities, nodes)


@st.composite
def geometric_networks(
    draw: st.DrawFn, *, max_nodes: int = 6, interference: Models | None = None, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Connected networks in the plane, with a link between nodes at most 5 apart. Interference may be by distance."""
    points = [(0, 0)]
    for _ in range(1, _size(draw, 2, max_nodes, "max_nodes")):
        x, y = draw(st.sampled_from(points[::-1]))
        points.append((x + draw(st.integers(0, 4)), y + draw(st.integers(-3, 3))))
    pairs = combinations(enumerate(points), 2)
    edges = [(a, b) for (a, (x, y)), (b, (u, v)) in pairs if (x - u) ** 2 + (y - v) ** 2 <= 25]
    models = _MODELS | st.integers(0, 6).map("distance:{}".format) if interference is None else interference
    nodes = [Node(str(at), Fraction(x), Fraction(y)) for at, (x, y) in enumerate(points)]
    return _two_way(draw, edges, models, capacities, nodes)


@st.composite
def conflict_graphs(
    draw: st.DrawFn, *, min_links: int = 1, max_links: int = 7, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Links without endpoints, with arbitrary conflicts. Any of them may follow any other in a route."""
    # Each link lists how far back its rivals are, so that removing one link leaves the rest much as they were.
    most = whole(max_links, "max_links", whole(min_links, "min_links", 1))
    entries = st.tuples(capacities, st.lists(st.booleans(), min_size=most - 1, max_size=most - 1))
    drawn = draw(st.lists(entries, min_size=min_links, max_size=most))
    links = tuple(Link(f"l{at + 1}", capacity=exact(capacity)) for at, (capacity, _) in enumerate(drawn))
    conflicts = ((links[a].id, links[b].id) for a, b in combinations(range(len(links)), 2) if drawn[b][1][b - a - 1])
    return Scenario(Interference(), links, conflicts=tuple(conflicts))


def topologies(*, capacities: Capacities = _CAPACITIES) -> st.SearchStrategy[Scenario]:
    """Any of the above at its default size. A case shrinks within its kind, and at times to an earlier kind."""
    kinds = conflict_graphs, lines, trees, rings, grids, geometric_networks
    return st.one_of([kind(capacities=capacities) for kind in kinds])
