"""Strategies for networks with radios, channel pools, lossy links and summed interference. They have no flows."""

from dataclasses import replace
from fractions import Fraction
from itertools import permutations

from hypothesis import strategies as st

from ..base.arguments import checks_arguments
from ..base.numbers import whole
from ..network.interference import Interference
from ..network.model import Node, Scenario
from ..network.sinr import Sinr
from .networks import geometric_networks, grids, lines, rings, trees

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
