"""A frame as something to run: the table that a user brings, what a cell carries, and the attempts that a packet gets.

`frame` proves its bounds, and the simulator follows a table, by these same rules.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from ..base import limits
from ..base.errors import InputError, counted, listing, nearest, require_known, shown
from ..base.files import FilePath, spreadsheet_safe
from ..base.numbers import Number, brief, positive, whole
from ..network.elements import Link
from ..network.formats.table import column_name, read_table, text_or_sheet
from ..network.model import Scenario, all_flows
from ..network.naming import Meanings, Naming
from ..network.radios import is_in_pool
from .schedules.models import schedule_space
from .schedules.plan import Plan
from .schedules.space import ScheduleSpace, obstacle
from .timetables import MOST_SLOTS, Cell, Frame

FrameLike = FilePath | Frame | Sequence[Cell]
"""A CSV file or a workbook, a frame that was made, or its cells."""

DEFAULT_RELIABILITY = Fraction(999, 1000)
MOST_ATTEMPTS = 1000
"""At one hop."""


def packets_in_a_cell(link: Link, packet_unit: Fraction, scenario: Scenario) -> int:
    """A radio sends no part of a packet, so what is left of the slot goes unused."""
    if link.capacity < packet_unit:
        raise InputError(
            f"link {shown(Naming(scenario).link(link.id))} sends only {brief(link.capacity / packet_unit)} of a packet "
            "in a slot, and a cell holds whole ones; give a longer 'slot', a smaller 'packet', or --packet-unit"
        )
    return int(link.capacity / packet_unit)


def checked_reliability(value: Number | None) -> Fraction:
    """Read the chance with which a packet is to arrive."""
    chance = DEFAULT_RELIABILITY if value is None else positive(value, "the reliability")
    if chance > 1:
        raise InputError(f"the reliability is {brief(chance)}, but must be at most 1; write 99.9% as 0.999")
    return chance


def chance_of_arriving(deliveries: Sequence[Fraction], attempts: Sequence[int]) -> Fraction:
    """A packet is dropped once all its attempts at one hop have failed, each independently."""
    return math.prod((1 - (1 - p) ** k for p, k in zip(deliveries, attempts, strict=True)), start=Fraction(1))


def attempts_along(route: Sequence[Link], reliability: Fraction) -> tuple[int, ...]:
    """The fewest attempts in all that give this reliability, hop by hop.

    Each hop's factor has a concave logarithm, so it is best to add the attempt that gains the greatest ratio. Floats
    pick that hop, and exact numbers say when to stop.
    """
    deliveries, attempts = [link.delivery for link in route], [1] * len(route)
    lossy = [hop for hop, delivery in enumerate(deliveries) if delivery < 1]
    if lossy and reliability == 1:
        raise InputError(
            f"link {shown(route[lossy[0]].id)} loses packets, so no number of attempts gives reliability 1"
        )
    losses = [float(1 - delivery) for delivery in deliveries]

    def logarithm(hop: int, more: int = 0) -> float:
        return math.log1p(-min(losses[hop] ** (attempts[hop] + more), 1 - 1e-15))

    nearly = math.log1p(-min(float(1 - reliability), 1 - 1e-15)) * (1 + 1e-6)
    while lossy and (sum(map(logarithm, lossy)) < nearly or chance_of_arriving(deliveries, attempts) < reliability):
        best = max(lossy, key=lambda hop: (logarithm(hop, 1) - logarithm(hop), -attempts[hop]))
        attempts[best] += 1
        if attempts[best] > MOST_ATTEMPTS:
            what, cure = f"attempts at link {shown(route[best].id)}", "route around it, or lower --reliability"
            limits.enforce(attempts[best], MOST_ATTEMPTS, what, cure)
    return tuple(attempts)


def frame_from(given: FrameLike, scenario: Scenario, length: Number | None = None) -> Frame:
    """A user's table, once it is known to work. Links of the pool that have no channel in it are given one."""
    if isinstance(given, Frame):
        name, cells, last = "the frame", given.cells, len(given.slots)
    elif isinstance(given, Sequence) and not isinstance(given, str):
        name, cells, last = "the frame", list(given), max((cell.slot for cell in given), default=0)
    else:
        name, cells, last = _read_cells(given, scenario)
    slots = last if length is None else whole(length, "the frame length", 1, MOST_SLOTS)
    if not cells:
        raise InputError(f"{name}: the table has no cells")
    if slots < last:
        raise InputError(f"{name}: the table reaches slot {last:,}, but is to have {counted(slots, 'slot')}")
    require_known((cell.link for cell in cells), scenario.link_by_id, "link")
    space = schedule_space(scenario, sorted({cell.link for cell in cells}))
    by_slot = defaultdict(list)
    for cell in cells:
        by_slot[whole(cell.slot, "a slot", 1, MOST_SLOTS)].append(cell)
    routes = {flow.id: flow.route for flow in all_flows(scenario)}
    for slot, together in sorted(by_slot.items()):
        if fault := _fault_in_a_cell(together, routes, scenario) or _fault_in_a_slot(together, space, scenario):
            raise InputError(f"{name}: in slot {slot:,}, {fault}")
    return frame_of(cells, slots, space, scenario)


def frame_of(cells: Iterable[Cell], length: int, space: ScheduleSpace, scenario: Scenario) -> Frame:
    """The frame of cells that are feasible in this space, with the channels that they lack."""
    in_order = sorted(cells, key=lambda cell: (cell.slot, space.index[cell.link]))
    channels: list[dict[str, int]] = [{} for _ in range(length)]
    flows: list[dict[str, str]] = [{} for _ in range(length)]
    slots: list[list[str]] = [[] for _ in range(length)]
    plan: Plan = defaultdict(list)
    for slot, link, _, flow in in_order:
        slots[slot - 1].append(link)
        plan[space.index[link]].append((slot - 1, slot))
        if flow is not None:
            flows[slot - 1][link] = flow
    if not space.allows(plan):
        raise AssertionError("the frame that was found is not valid")
    for number, spans in space.channel_plan(plan).items() if scenario.channels else ():
        if is_in_pool(scenario.link_by_id[space.links[number]], scenario):
            for start, end, channel in spans:
                for slot in range(start, end):
                    channels[slot][space.links[number]] = channel
    for cell in in_order:
        if cell.channel is not None:
            channels[cell.slot - 1][cell.link] = cell.channel
    pool = tuple(channels) if scenario.channels else None
    return Frame(length, tuple(map(tuple, slots)), pool, scenario.link_by_id, flows=tuple(flows))


def _fault_in_a_cell(cells: Sequence[Cell], routes: Mapping[str, Sequence[str]], scenario: Scenario) -> str | None:
    names, seen = Naming(scenario), set()
    for _, link, channel, flow in cells:
        if link in seen:
            return f"{shown(names.link(link))} has two cells, but can be on only once"
        seen.add(link)
        if flow is not None and link not in routes.get(flow, ()):
            return f"{shown(names.link(link))} is to serve the flow {shown(flow)}, which does not cross it"
        pool = scenario.channels if is_in_pool(scenario.link_by_id[link], scenario) else 0
        if channel is not None and not 0 <= channel < (pool or 0):
            cure = f"the pool's are 0 to {pool - 1}" if pool else "it is in no pool"
            return f"{shown(names.link(link))} has channel {channel}, but {cure}"
    return None


def _fault_in_a_slot(cells: Sequence[Cell], space: ScheduleSpace, scenario: Scenario) -> str | None:
    def named(links: Iterable[int]) -> str:
        names = Naming(scenario)
        return listing((shown(names.link(space.links[link])) for link in links), 8)

    if in_the_way := obstacle(space, [space.index[cell.link] for cell in cells]):
        return f"the links {named(in_the_way)} cannot be on together"
    pooled = {
        space.index[cell.link]: cell.channel for cell in cells if is_in_pool(scenario.link_by_id[cell.link], scenario)
    }
    chosen = {link: channel for link, channel in pooled.items() if channel is not None}
    if 0 < len(chosen) < len(pooled):
        return f"some links have a channel, but not {named(pooled.keys() - chosen.keys())}; give all or none"
    if clashing := space.clash(chosen):
        return f"the links {named(clashing)} interfere on channel {chosen[clashing[0]]}"
    return None


def _read_cells(path: FilePath, scenario: Scenario) -> tuple[str, list[Cell], int]:
    """The file's name, its cells, and the last slot that it mentions."""

    def is_header(cells: list[str]) -> bool:
        return {"slot", "link"} <= set(map(column_name, cells))

    table = read_table(*text_or_sheet(path, is_header, "frame"), is_header, "the columns 'slot' and 'link'")
    # Our own files guard a name such as `=a` against spreadsheets.
    links = {spreadsheet_safe(link): link for link in scenario.link_by_id}
    flows = {spreadsheet_safe(flow.id): flow.id for flow in all_flows(scenario)}
    meanings, cells, last = Meanings(scenario), [], 0
    for where, row in table.records(["slot", "channel"]):
        try:
            if row.get("slot") == "0":
                raise InputError("slots count from 1; add 1 to each slot offset")
            slot = whole(row.get("slot", ""), "the slot", 1, MOST_SLOTS)
            last = max(last, slot)
            if "link" not in row:
                continue
            name = links.get(row["link"]) or meanings.link(row["link"])
            if name not in scenario.link_by_id:
                raise InputError(f"there is no link {shown(name)}; {nearest(name, scenario.link_by_id)}")
            channel = _channel(row.get("channel"), scenario.link_by_id[name], scenario)
            cells.append(Cell(slot, name, channel, flows.get(row.get("flow", ""), row.get("flow"))))
        except InputError as error:
            raise type(error)(f"{where}: {error}") from None
    return table.name, cells, last


def _channel(text: str | None, link: Link, scenario: Scenario) -> int | None:
    """Without a pool, a link that names no channel is judged as sharing one, whatever the table says."""
    if text is not None and link.channel is not None and text != spreadsheet_safe(link.channel):
        raise InputError(f"link {shown(link.id)} is on channel {shown(link.channel)}, and not on {shown(text)}")
    return whole(text, "the channel") if text is not None and is_in_pool(link, scenario) else None
