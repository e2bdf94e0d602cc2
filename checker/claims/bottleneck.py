"""Evidence for the load and for optimality: link weights under which no feasible schedule weighs more than 1."""

from fractions import Fraction

from ..arithmetic import total
from ..audit import Audit
from ..outweighing import some_schedule_outweighs_one
from ..reading import Entry, quoted

KINDS = ("clique", "odd-set", "general", "radios", "channels")


def read_weights(audit: Audit, bottleneck: Entry) -> dict[str, Fraction]:
    """The weights above 0. A link may be on for longer than its demand, so a negative one would prove nothing."""
    bottleneck.allow_only("kind", "weights", "nodes")
    weights = {}
    for link, entry in bottleneck["weights"].members():
        weight = entry.number()
        if link not in audit.network.links:
            raise entry.false("weight-link", f"there is no link {quoted(link)}")
        if weight < 0:
            raise entry.false("negative-weight", "a weight is negative")
        if weight > 0:
            weights[link] = weight
    return weights


def weighted_demand(audit: Audit, bottleneck: Entry) -> Fraction:
    """The sum of weight × demand over the links."""
    weights, demand = read_weights(audit, bottleneck), audit.network.demand
    return total((weight * demand[link] for link, weight in weights.items() if link in demand), audit.clock)


def check_bottleneck(audit: Audit, bottleneck: Entry) -> None:
    """Every kind but `general` limits how many of its links can be on. Where that does not settle it, a search does."""
    weights = read_weights(audit, bottleneck)
    kind = bottleneck["kind"].one_of(KINDS)
    if kind == "clique":
        if not _is_clique(audit.interference.exclusion_masks(list(weights))):
            raise bottleneck.false("clique", "the bottleneck is not a clique")
        most_on = 1
    elif kind == "odd-set":
        most_on = _most_on_in_odd_set(audit, bottleneck["nodes"], list(weights))
    elif kind == "radios":
        most_on = _radios_of_shared_node(audit, bottleneck["nodes"], list(weights))
    elif kind == "channels":
        # No two of them can be on in one channel, and one outside the pool is on alone.
        if audit.network.channels is None or not _is_clique(audit.interference.rivalry_masks(list(weights))):
            raise bottleneck.false("pool-clique", "these are not links that each need another channel of a pool")
        most_on = audit.network.channels
    else:
        most_on = len(weights)
    is_settled = most_on * max(weights.values(), default=0) <= 1
    if not is_settled and some_schedule_outweighs_one(audit.interference, weights):
        raise bottleneck.false("outweighed", "a feasible schedule weighs more than 1")
    audit.mark_checked(bottleneck["kind"], bottleneck["weights"])


def _is_clique(masks: list[int]) -> bool:
    return all(mask.bit_count() == len(masks) for mask in masks)


def _radios_of_shared_node(audit: Audit, listed: Entry, links: list[str]) -> int:
    """Each link that is on takes one of them."""
    nodes = listed.texts()
    is_one_node = len(nodes) == 1 and nodes[0] in audit.network.radios
    if not is_one_node or not all(nodes[0] in audit.interference.limited_ends(link) for link in links):
        raise listed.false("radios-node", "this must be one node with limited radios, at which all the links meet")
    audit.mark_checked(listed)
    return audit.network.radios[nodes[0]]


def _most_on_in_odd_set(audit: Audit, listed: Entry, links: list[str]) -> int:
    """Each link that is on takes two nodes for itself, so 2k+1 nodes have at most k on."""
    nodes, ends = listed.texts(), audit.interference.exclusive_nodes(links)
    if ends is None:
        raise listed.false(
            "odd-set-links", "the links of an odd set must share one channel, or have one radio at each end"
        )
    if sorted(nodes) != sorted(ends):
        raise listed.false("odd-set-nodes", "these are not the ends of the bottleneck's links, each once")
    if len(nodes) % 2 == 0:
        raise listed.false("odd-set-size", "an odd set has an odd number of nodes")
    audit.mark_checked(listed)
    return len(nodes) // 2
