"""Building the arrays of `kernels/` that describe a run: its rules, its network and its ways to choose links."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, chain

import numpy as np
from numpy.typing import ArrayLike

from ...theory.csma_model.expression import Expression
from ...theory.schedulers import Queues, ServiceOrder
from ..destinations import DestinationLayout
from ..setup import Setup
from ..streams import Ints, LossStream
from ..timetable import Timetable
from .kernels.adaptive import Routes
from .kernels.frames import TURN, Table
from .kernels.selections import Contention, Sorter
from .kernels.state import NONE, QUEUE, STAGE, Conflicts, Indices, Line, Network, Records, Rules, Schedule
from .kernels.weights import OPCODE_OF_SYMBOL, Opcode, Program, Weigher
from .selections import SELECTIONS, Chooser
from .tally import Cohorts

_LINES = {
    ServiceOrder.FIFO: Line.FIFO,
    ServiceOrder.LIFO: Line.LIFO,
    ServiceOrder.OLDEST: Line.OLDEST,
    # The layout keeps an order by hops, with a first-in, first-out data queue for each hop.
    ServiceOrder.FEWEST_HOPS: Line.FIFO,
    ServiceOrder.MOST_HOPS: Line.FIFO,
}


def ints(values: ArrayLike) -> Ints:
    """As the kernels take whole numbers."""
    return np.array(values, np.int64)


def indices(values: ArrayLike) -> Indices:
    """As the kernels take places in another array."""
    return np.array(values, np.uint32)


def zeros(count: int) -> Ints:
    """So many whole numbers, all 0."""
    return np.zeros(count, np.int64)


def chooser_of(setup: Setup) -> Chooser:
    """Python is left with a user's scheduler, and with a selection that has no kernel for this space."""
    if setup.policy.selection is None or setup.timetable:
        return Chooser.CALLER
    selector = SELECTIONS[setup.policy.selection]
    return selector.kernel if selector.choose is None or setup.space.conflicts_suffice else Chooser.CALLER


def rules_of(setup: Setup, cohorts: Cohorts, has_searches: bool) -> Rules:
    """`has_searches` says that MaxWeight has parts without a circuit."""
    policy, chooser = setup.policy, chooser_of(setup)
    line = _LINES[policy.parts.discipline]
    return Rules(
        asks_for_schedule=has_searches or chooser in (Chooser.CALLER, Chooser.PROPORTIONAL),
        line=int(line if policy.discipline is None else Line.RANKED),
        keeps_details=policy.calls_python
        or line is Line.OLDEST
        or "wait" in policy.weighting.variables
        or policy.parts.chooses_routes,
        weighs_packets=not policy.parts.counts_permits and bool({"q", "next"} & set(policy.weighting.variables)),
        counts_permits=policy.parts.counts_permits,
        growth=float(1 + setup.epsilon),
        max_backlog=setup.max_backlog,
        cohort_slots=cohorts.slots,
        last_cohort=cohorts.last,
    )


def network_of(setup: Setup, losses: LossStream) -> Network:
    """The links, queues and stages."""
    layout, stages = setup.layout, _stages(setup)
    queues, capacity = _queues(stages), np.array([float(capacity) for capacity in layout.capacities])
    return Network(
        capacity=capacity,
        factor=capacity if setup.policy.weighting.times_capacity else np.ones(len(capacity)),
        whole_attempts=ints([int(link.capacity) for link in setup.links]),
        fewest_attempts=ints(losses.fewest_attempts),
        first_queue=indices(np.searchsorted(queues["link"], np.arange(len(layout.links) + 1))),
        queues=queues,
        stages=stages,
        first_stage=indices(layout.first_stage[:-1]),
    )


def _stages(setup: Setup) -> Records:
    layout = setup.layout
    stages = np.zeros(len(layout.stage_link), STAGE)
    stages["flow"], stages["link"], stages["hop"] = layout.stage_flow, layout.stage_link, layout.stage_hop
    stages["data"], stages["shadow"] = layout.stage_data, layout.stage_shadow
    stages["is_last"][layout.last_stage] = 1
    stages["link_before"] = np.where(ints(layout.stage_hop) > 1, np.roll(stages["link"], 1), stages["link"])
    told_apart_by = {
        Queues.PER_LINK: layout.stage_link,
        Queues.PER_HOP: layout.stage_hop,
        Queues.PER_FLOW: layout.stage_flow,
    }
    within = told_apart_by[setup.policy.parts.queues]
    _, stages["queue"] = np.unique(ints(layout.stage_link) * (len(stages) + 1) + within, return_inverse=True)
    return stages


def _queues(stages: Records) -> Records:
    _, first_stage = np.unique(stages["queue"], return_index=True)
    queues, first = np.zeros(len(first_stage), QUEUE), stages[first_stage]
    queues["link"], queues["shadow"], queues["first_data"] = first["link"], first["shadow"], first["data"]
    np.minimum.at(queues["first_data"], stages["queue"], stages["data"])
    np.maximum.at(queues["end_data"], stages["queue"], stages["data"] + 1)
    queues["next"] = np.where(first["is_last"], len(queues), np.roll(stages["queue"], -1)[first_stage])
    return queues


def table_of(setup: Setup, timetable: Timetable) -> Table:
    """The frame that a run follows."""
    return Table(
        first_turn=ints(list(accumulate(map(len, timetable.turns), initial=0))),
        turns=np.array([tuple(turn) for turns in timetable.turns for turn in turns], TURN),
        most_attempts=ints(timetable.most_attempts),
        delivery=np.array([float(link.delivery) for link in setup.links]),
        tried=zeros(len(setup.layout.data_keys)),
    )


def routes_of(setup: Setup, layout: DestinationLayout) -> Routes:
    """The ways that packets can take, for a scheduler that chooses among them."""
    lengths = zeros(len(layout.data_keys) + 1)
    for _, queue, packets in setup.initial:
        lengths[queue] += packets
    return Routes(
        first_move=ints(layout.first_move),
        moves_from=indices(layout.moves_from),
        moves_to=indices(layout.moves_to),
        first_source=ints(list(accumulate(map(len, layout.sources), initial=0))),
        sources=indices(list(chain.from_iterable(layout.sources))),
        lengths=lengths,
        best_move=zeros(len(layout.links)),
    )


def idle_schedule(network: Network) -> Schedule:
    """The schedule before the first slot."""
    links = len(network.capacity)
    return Schedule(
        weight=np.zeros(links),
        is_stale=np.ones(links, np.bool_),
        heaviest_queue=network.first_queue[:-1].copy(),
        on=zeros(links),
        only_stage=np.full(links, NONE, np.int64),
        allowed=zeros(links),
        listed=indices(zeros(links + 1)),
    )


def weigher_of(setup: Setup, network: Network) -> Weigher | None:
    """None if a queue's weight is just its shadow."""
    weighting, queues = setup.policy.weighting, len(network.queues)
    if weighting.of_queue.program == ["shadow"]:
        return None
    return Weigher(
        program=_program([weighting.of_queue], queues, list(setup.constants)),
        constants=np.array(list(setup.constants.values())).reshape(-1, len(network.capacity)),
        # Permits move without packets, and only packets make a link stale.
        follows_time=setup.policy.parts.uses_epsilon or not {"age", "hops", "wait"}.isdisjoint(weighting.variables),
        due_links=indices(np.arange(len(network.capacity))),
        due=indices(np.arange(queues)),
    )


def sorter_of(setup: Setup, heaviest_first: bool) -> Sorter:
    """Room for the greedy and the maximal selection."""
    links = len(setup.layout.links)
    return Sorter(
        conflicts=_conflicts(setup),
        heaviest_first=heaviest_first,
        is_blocked=zeros(links),
        line=indices(zeros(links + 1)),
        ends=indices(zeros(links + 1)),
    )


def contention_of(setup: Setup) -> Contention:
    """The settings of CSMA, and room for its mini-slots."""
    links = len(setup.layout.links)
    of_link = setup.weight_functions if setup.policy.parts.applies_weight_function else [Expression("x")] * links
    links_of: defaultdict[Expression, list[int]] = defaultdict(list)
    for link, function in enumerate(of_link):
        links_of[function].append(link)
    return Contention(
        conflicts=_conflicts(setup),
        window=setup.window,
        functions=_program(list(links_of), links),
        first_instruction=ints(list(accumulate((len(function.program) for function in links_of), initial=0))),
        first_link=ints(list(accumulate(map(len, links_of.values()), initial=0))),
        by_function=indices(list(chain.from_iterable(links_of.values()))),
        rivals=indices([link for link, others in enumerate(setup.space.conflicts) if others]),
        decides=np.ones(links, np.bool_),
        backoff=indices(zeros(links)),
        first_heard=indices(zeros(links)),
        place=indices(zeros(setup.window)),
        line=indices(zeros(links + 1)),
    )


def _conflicts(setup: Setup) -> Conflicts:
    conflicts = setup.space.conflicts
    return Conflicts(
        first=indices(list(accumulate(map(len, conflicts), initial=0))),
        neighbours=np.fromiter(chain.from_iterable(conflicts), np.uint32),
    )


def _program(expressions: Sequence[Expression], columns: int, constants: Sequence[str] = ()) -> Program:
    def instruction(item: Fraction | str) -> tuple[Opcode, float]:
        if isinstance(item, Fraction):
            return Opcode.NUMBER, float(item)
        return (Opcode.CONSTANT, constants.index(item)) if item in constants else (OPCODE_OF_SYMBOL[item], 0)

    opcodes, numbers = zip(*(instruction(item) for each in expressions for item in each.program), strict=True)
    depth = max(len(expression.program) for expression in expressions) // 2 + 1  # An operator takes off what is more.
    return Program(ints(opcodes), np.array(numbers, float), np.zeros((depth, columns)))
