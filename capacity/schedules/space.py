"""The schedule space: all that the rest of lambdastar may ask about which links can be on together."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from ...base.deadline import Deadline
from .plan import ChannelPlan, Plan, Span, earliest_free, mirrored, schedules_of, split_spans

if TYPE_CHECKING:
    from .arrays import Ints
    from .circuit import Circuit
    from .pricing import Pricer

Cut = dict[int, Fraction]
"""Link weights under which no feasible schedule weighs more than 1. The weighted demand bounds the load below."""
Amount = TypeVar("Amount", int, Fraction)
_MOST_SLIVERS = 8

BUILDING: ContextVar[Callable[[Iterable[Any]], Iterator[Any]]] = ContextVar("watching the clock", default=iter)
"""A model whose space can take long to build passes its links through this, which stops it when the time is up."""

SUM_BITS = 62
"""In compiled code, the weights of all links add up to less than 2 to this power, and so do their tie keys."""


def weigh(cut: Cut, demands: Sequence[Fraction] | Sequence[int]) -> Fraction:
    """The lower bound on the load that a cut gives."""
    by_denominator: dict[int, int] = {}  # Few denominators differ, and whole numbers add far faster than fractions.
    for link, weight in cut.items():
        demand = demands[link]
        denominator = weight.denominator * demand.denominator
        by_denominator[denominator] = by_denominator.get(denominator, 0) + weight.numerator * demand.numerator
    terms = [Fraction(numerator, denominator) for denominator, numerator in by_denominator.items()]
    return sum(terms[1:], terms[0]) if terms else Fraction(0)


def clique_cut(clique: Iterable[int]) -> Cut:
    """The cut of links that all conflict: at most one of them is on at a time."""
    return dict.fromkeys(clique, Fraction(1))


class Blocker(NamedTuple):
    """Some other links, which can keep a link from coming on only while at least `needed` of them are on."""

    links: set[int]
    needed: int


class Rivalry(NamedTuple):
    """The conflicts if a pool had one channel. Of a clique of them, at most `channels` links can be on together."""

    conflicts: Sequence[set[int]]
    busiest_cliques: Callable[[Sequence[int], int], list[list[int]]]
    channels: int

    def cut(self, clique: Iterable[int]) -> Cut:
        """The cut of links that are all rivals."""
        return dict.fromkeys(clique, Fraction(1, self.channels))


class CompiledSearch(Protocol):
    """A way to find the heaviest schedule of some links in machine words. `HeaviestSearch` is its only caller."""

    method: str
    """A few words for the log."""

    def choose(self, weights: "Ints", on: "Ints", deadline: Deadline) -> list[int]:
        """As `HeaviestSearch.choose`. It may give up on independent parts, and returns the links of those."""


class Merged(NamedTuple):
    """A smaller space in which link k stands for the twins `members[k]` of the original.

    Twins conflict with each other and alike with all else, as the two directions of a pair usually do. They can share
    out the time of one link, so the load is the same when their demands are added.
    """

    space: "ScheduleSpace"
    members: Sequence[Sequence[int]]

    def totals(self, amounts: Sequence[Amount]) -> list[Amount]:
        """Amounts by original link, summed for each merged link."""
        return [sum(map(amounts.__getitem__, twins[1:]), amounts[twins[0]]) for twins in self.members]

    def original_cut(self, cut: Cut) -> Cut:
        """A cut of the merged space as one of the original."""
        return {link: weight for merged, weight in cut.items() for link in self.members[merged]}

    def original_plan(self, plan: Plan, amounts: Sequence[int]) -> Plan:
        """A plan of the merged space, with each link's time shared out among its twins in these amounts."""
        result: Plan = {}
        for merged, spans in plan.items():
            twins = self.members[merged]
            result.update(zip(twins, split_spans(spans, map(amounts.__getitem__, twins)), strict=True))
        return result


class ScheduleSpace(ABC):
    """The feasible schedules of some links of a scenario, which are numbered in the order given.

    A model answers the four abstract questions, and that is enough for every exact answer. It must let any one link be
    on alone, and any part of a feasible schedule be feasible.

    Nobody asks what kind of space this is. Code that needs more asks for one of the other abilities, and does without
    if the answer is None or empty. Their defaults follow from the four; a model overrides those for which it knows a
    quicker way or a better bound.
    """

    conflicts_suffice = False
    """Whether every set without a conflict is feasible. Colouring, CSMA and most of the quick methods need that."""

    def __init__(self, links: Iterable[str]) -> None:
        self.links = tuple(links)
        self.served_well: list[list[int]] = []
        """Schedules that the last long search ended with. A search for similar demands starts from them."""

    @abstractmethod
    def is_feasible(self, links: Collection[int]) -> bool:
        """Whether these different links can all be on together."""

    @abstractmethod
    def heaviest(self, weights: Mapping[int, int], deadline: Deadline, above: int = 0) -> list[int]:
        """The heaviest feasible schedule, exactly and in ascending order; empty unless it weighs more than `above`.

        Weights are whole numbers of any size. A link of weight 0, or without one, stays out. Others ask a
        `HeaviestSearch`, which comes here unless it has a quicker method.
        """

    @abstractmethod
    def independent_parts(self, links: Iterable[int]) -> list[list[int]]:
        """These links in parts, each ascending, such that a set is feasible whenever its share of every part is."""

    @property
    @abstractmethod
    def conflicts(self) -> Sequence[set[int]]:
        """For each link, the others that can never be on beside it."""

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Link id → its number."""
        return {link: number for number, link in enumerate(self.links)}

    def conflict(self, first: int, second: int) -> bool:
        """Whether two links can never be on together."""
        return second in self.conflicts[first]

    def is_clique(self, links: Collection[int]) -> bool:
        """Whether every two of these links conflict."""
        chosen = set(links)
        return all(len(self.conflicts[link] & chosen) == len(chosen) - 1 for link in chosen)

    def allows(self, plan: Plan) -> bool:
        """Whether the links that are on together are feasible at every moment of the plan."""
        return all(map(self.is_feasible, schedules_of(plan)))

    def channel_plan(self, plan: Plan) -> ChannelPlan:
        """A plan that the space allows, with a choice of channels. By default, one channel serves every link."""
        return {link: [(start, end, 0) for start, end in spans] for link, spans in plan.items()}

    def clash(self, channel_of: Mapping[int, int]) -> list[int]:
        """Of feasible links with these channels of the pool, some that fail on the one that they share; or none."""
        return []

    @property
    def rivalry(self) -> Rivalry | None:
        """What links compete for a pool's channels, if they have a choice of several."""
        return None

    def blockers(self, link: int) -> list[Blocker] | None:
        """All that can keep the link off, besides its `conflicts`. None, for every link, if counting cannot tell."""
        return [] if self.conflicts_suffice else None

    def timeline(self) -> "Timeline":
        """An empty timeline, on which links that have `blockers` can be given the earliest time that is free."""
        return Timeline(self)

    def ends(self, link: int) -> list[int]:
        """Numbers for the radios at a link's two ends; none unless the link keeps both from all other links."""
        return []

    def matching_edges(self, links: Sequence[int]) -> list[tuple[int, int]] | None:
        """The `ends` of each link, if sharing one is all that limits them, so that their schedules are matchings."""
        return None

    @cached_property
    def merged(self) -> Merged:
        """The space with twins merged. By default no links are taken for twins."""
        return Merged(self, [[link] for link in range(len(self.links))])

    @cached_property
    def twin_numbers(self) -> Sequence[int]:
        """By link, the link of the `merged` space that stands for it."""
        number = {link: merged for merged, twins in enumerate(self.merged.members) for link in twins}
        return [number[link] for link in range(len(self.links))]

    @cached_property
    def local_cuts(self) -> list[Cut]:
        """Cuts that are known without a search, with every link in at least one. By default, each link on its own."""
        return [clique_cut([link]) for link in range(len(self.links))]

    def busiest_cliques(self, demand: Sequence[int], count: int) -> list[list[int]]:
        """Up to `count` cliques from which heavy ones are likely to grow. By default, the busiest single links."""
        return [[link] for link in sorted(range(len(demand)), key=lambda link: -demand[link])[:count]]

    def odd_set_nodes(self, cut: Cut) -> tuple[str, ...]:
        """The nodes for which the cut is Edmonds' odd-set bound; none if it is no such bound."""
        return ()

    def fill(self, schedule: Iterable[int], candidates: Iterable[int]) -> list[int]:
        """A feasible schedule, with each candidate in turn added if it fits."""
        chosen = list(schedule)
        for link in candidates:
            if link not in chosen and self.is_feasible([*chosen, link]):
                chosen.append(link)
        return chosen

    def maximal_schedules(self) -> Iterator[Sequence[int]]:
        """Every feasible schedule to which no link can be added. There may be exponentially many."""
        everyone = range(len(self.links))
        waiting: list[list[int]] = [[]]
        while waiting:
            schedule = waiting.pop()
            fitting = [link for link in everyone if link not in schedule and self.is_feasible([*schedule, link])]
            if not fitting:
                yield schedule
            # Links are added in ascending order only, so that each set is reached once.
            waiting += [[*schedule, link] for link in fitting if not schedule or link > schedule[-1]]

    def circuit(self, part: list[int], most_rows: int, deadline: Deadline) -> "Circuit | None":
        """All schedules of an independent part. None if that takes over `most_rows` rows, or no way is known.

        Where `conflicts_suffice` the links can be any, their twins are included, and each schedule is in it once.
        """
        if not self.conflicts_suffice:
            return None
        from .circuit import conflict_circuit

        groups = list(dict.fromkeys(map(self.twin_numbers.__getitem__, part)))
        return conflict_circuit(self.merged.space.conflicts, self.merged.members, groups, most_rows, deadline)

    def compiled_search(self, part: list[int], tie_keys: Sequence[int]) -> CompiledSearch | None:
        """A search of the model's own for an independent part. None is needed where `conflicts_suffice`."""
        return None

    def pricer(self, links: list[int], deadline: Deadline) -> "Pricer":
        """What column generation asks for heavy schedules of these links."""
        from .pricing import ConflictPricer, Pricer

        if self.conflicts_suffice:
            return ConflictPricer(self.fill, self.conflicts, links, deadline)
        return Pricer(self.fill, links, deadline)


def obstacle(space: ScheduleSpace, links: Sequence[int]) -> list[int]:
    """Some of the links that cannot all be on together, though without any one they could. Empty if all can be."""
    if space.is_feasible(links):
        return []
    needed = list(links)
    for link in reversed(links):
        others = [other for other in needed if other != link]
        if not space.is_feasible(others):
            needed = others
    return needed


class Timeline:
    """Places links in time, first come first served. A link takes time in which no conflict or blocker keeps it off."""

    def __init__(self, space: ScheduleSpace) -> None:
        self._space = space
        self._spans: defaultdict[int, list[Span]] = defaultdict(list)

    def busy(self, link: int) -> list[Span]:
        """Spans, possibly overlapping, outside which the link is sure to fit. They include those that it has."""
        blockers = self._space.blockers(link)
        assert blockers is not None
        busy: list[Span] = []
        for others, needed in (Blocker(self._space.conflicts[link], 1), *blockers):
            spans = [span for other in self._spans.keys() & others for span in self._spans[other]]
            starts, ends = sorted(start for start, _ in spans), sorted(end for _, end in spans)
            # At least k links are on from the (i+k)-th start up to the (i+1)-th end, wherever that comes later.
            busy += [(start, end) for start, end in zip(starts[needed - 1 :], ends, strict=False) if start < end]
        return busy + self._spans.get(link, [])

    def take(self, link: int, spans: list[Span]) -> None:
        """Record that the link is on in `spans`."""
        self._spans[link] += spans

    def place(self, link: int, amount: int, by: int = 0) -> list[Span]:
        """Give the link the earliest free time that adds up to `amount`; if that is in slivers, the latest up to `by`.

        Slivers breed: along a chain, each link would fill all of its neighbour's gaps, and leave one more.
        """
        busy = self.busy(link)
        spans = earliest_free(busy, amount)
        if len(spans) > _MOST_SLIVERS and spans[-1][1] <= by:
            latest = mirrored(earliest_free(mirrored(busy, by), amount), by)
            spans = min(spans, latest, key=len)
        self.take(link, spans)
        return spans
