"""Strategies for scenarios without flows. Links between nodes are two-way, with one capacity for both directions.

The last two add radios, channel pools, lossy links and summed interference.
"""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise, permutations

from hypothesis import strategies as st

from ..base.arguments import checks_arguments
from ..base.numbers import Number, exact, whole
from ..network.elements import Link, Node
from ..network.interference import Interference
from ..network.model import Scenario
from ..network.sinr import Sinr

Capacities = st.SearchStrategy[Number]
Models = st.SearchStrategy[str | Interference]

_CAPACITIES: Capacities = st.sampled_from(["1", "2", "3", "1/2", "3/2"])
_MODELS: Models = st.sampled_from(["node-exclusive", "2-hop", "3-hop", "none"])
_RADIO_RANGE = 5
"""No step of `geometric_networks` is longer, so its networks are connected."""


def _two_way(
    draw: st.DrawFn,
    edges: Iterable[tuple[int, int]],
    models: Models,
    capacities: Capacities,
    nodes: Iterable[Node] = (),
) -> Scenario:
    links = []
    for a, b in edges:
        capacity = exact(draw(capacities))
        for source, target in ((a, b), (b, a)):
            links.append(Link(f"{source}->{target}", source=str(source), target=str(target), capacity=capacity))
    return Scenario(Interference.of(draw(models)), tuple(links), nodes=tuple(nodes))


def _size(draw: st.DrawFn, least: int, most: int, name: str) -> int:
    return draw(st.integers(least, whole(most, name, least)))


@checks_arguments
@st.composite
def lines(
    draw: st.DrawFn, *, max_nodes: int = 6, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Nodes in a row, joined by two-way links.

    Args:
        max_nodes: The most nodes; at least 2.
        interference: A strategy for the model. By default it is node-exclusive, 2-hop, 3-hop or none.
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. They shrink toward two nodes; by default also toward capacity 1 and
        node-exclusive interference.

    Raises:
        InputError: `max_nodes` is too small. This is raised when a scenario is drawn.

    Cost:
        Linear in the nodes, for each draw.

    Example:
        >>> from hypothesis import find
        >>> [link.id for link in find(lines(), lambda scenario: True).links]
        ['0->1', '1->0']
    """
    count = _size(draw, 2, max_nodes, "max_nodes")
    return _two_way(draw, pairwise(range(count)), interference, capacities)


@checks_arguments
@st.composite
def trees(
    draw: st.DrawFn, *, max_nodes: int = 7, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Trees of two-way links.

    Args:
        max_nodes: The most nodes; at least 2.
        interference: A strategy for the model. By default it is node-exclusive, 2-hop, 3-hop or none.
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. They shrink toward few nodes, in a star around node 0; by default also
        toward capacity 1 and node-exclusive interference.

    Raises:
        InputError: `max_nodes` is too small. This is raised when a scenario is drawn.

    Cost:
        Linear in the nodes, for each draw.

    Example:
        >>> from hypothesis import find
        >>> star = find(trees(), lambda scenario: len(scenario.links) >= 6)
        >>> [link.target for link in star.links if link.source == "0"]
        ['1', '2', '3']
    """
    edges = []
    for node in range(1, _size(draw, 2, max_nodes, "max_nodes")):
        parent = draw(st.integers(0, node - 1))
        edges.append((parent, node))
    return _two_way(draw, edges, interference, capacities)


@checks_arguments
@st.composite
def rings(
    draw: st.DrawFn, *, max_nodes: int = 7, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Rings of two-way links.

    Args:
        max_nodes: The most nodes; at least 3.
        interference: A strategy for the model. By default it is node-exclusive, 2-hop, 3-hop or none.
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. They shrink toward a triangle; by default also toward capacity 1 and
        node-exclusive interference.

    Raises:
        InputError: `max_nodes` is too small. This is raised when a scenario is drawn.

    Cost:
        Linear in the nodes, for each draw.

    Example:
        >>> from hypothesis import find
        >>> len(find(rings(), lambda scenario: True).links)
        6
    """
    count = _size(draw, 3, max_nodes, "max_nodes")
    return _two_way(draw, pairwise([*range(count), 0]), interference, capacities)


@checks_arguments
@st.composite
def grids(
    draw: st.DrawFn, *, max_side: int = 3, interference: Models = _MODELS, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Rectangular grids of two-way links, whose nodes have positions one unit apart.

    Args:
        max_side: The most nodes along a side; at least 2.
        interference: A strategy for the model. By default it is node-exclusive, 2-hop, 3-hop or none.
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. They shrink toward 2 × 2 nodes; by default also toward capacity 1 and
        node-exclusive interference.

    Raises:
        InputError: `max_side` is too small. This is raised when a scenario is drawn.

    Cost:
        Linear in the nodes, for each draw.

    Example:
        >>> from hypothesis import find
        >>> len(find(grids(), lambda scenario: True).nodes)
        4
    """
    width = _size(draw, 2, max_side, "max_side")
    height = _size(draw, 2, max_side, "max_side")
    count = width * height
    nodes = [Node(str(node), x=Fraction(node % width), y=Fraction(node // width)) for node in range(count)]
    horizontal = [(node, node + 1) for node in range(count) if node % width < width - 1]
    vertical = [(node, node + width) for node in range(count - width)]
    return _two_way(draw, horizontal + vertical, interference, capacities, nodes)


@checks_arguments
@st.composite
def geometric_networks(
    draw: st.DrawFn, *, max_nodes: int = 6, interference: Models | None = None, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Connected networks in the plane, with a two-way link between any nodes at most 5 apart.

    Args:
        max_nodes: The most nodes; at least 2.
        interference: A strategy for the model. By default it is node-exclusive, 2-hop, 3-hop, none, or a distance from
            0 to 6.
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. They shrink toward two nodes in one place; by default also toward
        capacity 1 and node-exclusive interference.

    Raises:
        InputError: `max_nodes` is too small. This is raised when a scenario is drawn.

    Cost:
        Quadratic in the nodes, for each draw.

    Example:
        >>> from hypothesis import find
        >>> len(find(geometric_networks(), lambda scenario: True).positions)
        2
    """
    points = [(0, 0)]
    for _ in range(1, _size(draw, 2, max_nodes, "max_nodes")):
        x, y = draw(st.sampled_from(points[::-1]))  # Each node is one step from an earlier one, the latest first.
        points.append((x + draw(st.integers(0, 4)), y + draw(st.integers(-3, 3))))

    def in_range(a: int, b: int) -> bool:
        (x_a, y_a), (x_b, y_b) = points[a], points[b]
        return (x_a - x_b) ** 2 + (y_a - y_b) ** 2 <= _RADIO_RANGE**2

    edges = [(a, b) for a, b in combinations(range(len(points)), 2) if in_range(a, b)]
    if interference is None:
        interference = _MODELS | st.integers(0, 6).map("distance:{}".format)
    nodes = [Node(str(node), x=Fraction(x), y=Fraction(y)) for node, (x, y) in enumerate(points)]
    return _two_way(draw, edges, interference, capacities, nodes)


@checks_arguments
@st.composite
def conflict_graphs(
    draw: st.DrawFn, *, min_links: int = 1, max_links: int = 7, capacities: Capacities = _CAPACITIES
) -> Scenario:
    """Links without endpoints, with arbitrary conflicts. Any of them may follow any other in a route.

    Args:
        min_links: The fewest links; at least 1.
        max_links: The most links; at least `min_links`.
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. They shrink toward few links and few conflicts; by default also toward
        capacity 1.

    Raises:
        InputError: `min_links` or `max_links` is too small. This is raised when a scenario is drawn.

    Cost:
        Quadratic in `max_links`, for each draw.

    Example:
        >>> from hypothesis import find
        >>> find(conflict_graphs(max_links=2), lambda scenario: bool(scenario.conflicts)).conflicts
        (('l1', 'l2'),)
    """
    most = whole(max_links, "max_links", whole(min_links, "min_links", 1))
    # A link's flag k says whether it conflicts with the link k + 1 places before it. Since that is relative, removing
    # one link while shrinking leaves the rest much as they were.
    flag_lists = st.lists(st.booleans(), min_size=most - 1, max_size=most - 1)
    drawn = draw(st.lists(st.tuples(capacities, flag_lists), min_size=min_links, max_size=most))
    links = tuple(Link(f"l{number}", capacity=exact(capacity)) for number, (capacity, _) in enumerate(drawn, 1))
    flags = [own_flags for _, own_flags in drawn]
    conflicts = tuple(
        (links[earlier].id, links[later].id)
        for earlier, later in combinations(range(len(links)), 2)
        if flags[later][later - earlier - 1]
    )
    return Scenario(Interference(), links, conflicts=conflicts)


@checks_arguments
def topologies(*, capacities: Capacities = _CAPACITIES) -> st.SearchStrategy[Scenario]:
    """Conflict graphs, lines, trees, rings, grids and geometric networks, each at its default size.

    Args:
        capacities: A strategy for one link's capacity. By default it is 1, 2, 3, 1/2 or 3/2.

    Returns:
        A strategy for scenarios without flows. One shrinks within its kind, and at times to another kind.

    Cost:
        Small for each draw, since a network has at most nine nodes or seven links.

    Example:
        >>> from hypothesis import find
        >>> find(topologies(), lambda scenario: True).flows
        ()
    """
    kinds = conflict_graphs, lines, trees, rings, grids, geometric_networks
    return st.one_of([kind(capacities=capacities) for kind in kinds])


_DELIVERIES = st.sampled_from([Fraction(1), Fraction(1), Fraction(1, 2), Fraction(4, 5)])
_NAMED_CHANNELS = st.sampled_from([None, None, None, None, "a", "b"])
_LONGEST_LINK_LOSS = 70
"""In dB. No link of `sinr_networks` loses more, so with a power of 0 dBm each is heard above the noise of -100 dBm."""


@checks_arguments
@st.composite
def radio_networks(
    draw: st.DrawFn,
    networks: st.SearchStrategy[Scenario] | None = None,
    *,
    max_radios: int = 3,
    max_channels: int = 3,
    lossy: bool = True,
) -> Scenario:
    """Networks with `radios`, and often `channels`, nodes with radios of their own, named channels and lossy links.

    Args:
        networks: A strategy for the networks to equip. By default they are lines, trees, rings, grids, geometric
            networks and `sinr_networks()`.
        max_radios: The most radios at a node.
        max_channels: The most channels in the pool; 0 for no pool.
        lossy: Whether some links have a `delivery` below 1.

    Returns:
        A strategy for scenarios. They shrink toward one radio at each node, no pool and no loss.

    Raises:
        InputError: A limit is too small. This is raised when a scenario is drawn.

    Cost:
        Linear in the network, for each draw.

    Example:
        >>> from hypothesis import find
        >>> simplest = find(radio_networks(), lambda scenario: scenario.channels is not None)
        >>> simplest.radios, simplest.channels
        (1, 1)
    """
    if networks is None:
        networks = st.one_of(lines(), trees(), rings(), grids(), geometric_networks(), sinr_networks())
    network = draw(networks)
    radios = st.integers(1, whole(max_radios, "max_radios", 1))
    channels = draw(st.integers(0, whole(max_channels, "max_channels"))) or None
    nodes = {node.id: node for node in network.nodes}
    ends = sorted({end for link in network.links for end in (link.source, link.target) if end is not None})
    for name in draw(st.lists(st.sampled_from(ends), max_size=2)) if ends else ():
        nodes[name] = replace(nodes.get(name, Node(name)), radios=draw(radios))
    links = network.links
    if draw(st.booleans()):
        links = tuple(replace(link, channel=link.channel or draw(_NAMED_CHANNELS)) for link in links)
    if lossy and draw(st.booleans()):
        links = tuple(replace(link, delivery=draw(_DELIVERIES)) for link in links)
    return replace(network, links=links, nodes=tuple(nodes.values()), radios=draw(radios), channels=channels)


@checks_arguments
@st.composite
def sinr_networks(draw: st.DrawFn, *, max_nodes: int = 8) -> Scenario:
    """Networks under SINR in which every link is heard: by positions and an exponent, by measured losses, or by both.

    Args:
        max_nodes: The most nodes; at least 2.

    Returns:
        A strategy for scenarios. They shrink toward two nodes in one place, with an exponent alone.

    Raises:
        InputError: `max_nodes` is too small. This is raised when a scenario is drawn.

    Cost:
        Quadratic in the nodes, for each draw.

    Example:
        >>> from hypothesis import find
        >>> str(find(sinr_networks(), lambda scenario: True).interference)
        'sinr:threshold=3,noise=-100,power=0,exponent=4'
    """
    exponent = draw(st.sampled_from([Fraction(4), Fraction(7, 2), Fraction(27, 10), None]))
    shapes = (geometric_networks,) if exponent else (lines, trees)
    network = draw(st.one_of([shape(max_nodes=max_nodes) for shape in shapes]))
    linked = [(str(link.source), str(link.target)) for link in network.links]
    names = sorted({sender for sender, _ in linked})
    losses = {}
    if exponent is None:
        # Others are heard only a little below the threshold, so that one is borne and two together often are not.
        losses = {pair: draw(st.sampled_from([65, 64, 68, 72, 90])) for pair in permutations(names, 2)}
        losses |= dict.fromkeys(linked, 60)
    for pair in draw(st.lists(st.sampled_from(linked), max_size=2)):
        losses[pair] = draw(st.integers(50, _LONGEST_LINK_LOSS))
    model = Sinr(
        threshold=Fraction(draw(st.sampled_from([3, 0, -3, 10]))),
        noise=Fraction(-100),
        power=Fraction(0),
        exponent=exponent,
        losses=tuple((sender, receiver, Fraction(level)) for (sender, receiver), level in losses.items()),
    )
    nodes = {node.id: node for node in network.nodes}
    for name in draw(st.lists(st.sampled_from(names), max_size=2)):
        nodes[name] = replace(nodes.get(name, Node(name)), power=Fraction(draw(st.integers(-5, 5))))
    links = list(network.links)
    for position in draw(st.lists(st.integers(0, len(links) - 1), max_size=2)):
        links[position] = replace(links[position], threshold=Fraction(draw(st.integers(-5, 12))))
    return replace(network, interference=Interference(sinr=model), links=tuple(links), nodes=tuple(nodes.values()))
