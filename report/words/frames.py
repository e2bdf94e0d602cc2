"""What a table of slots gives, and why not more: the words of `frame`."""

from fractions import Fraction

from ...base.errors import counted, listing
from ...base.numbers import approximate
from ...network.model import cut_off_ids
from ...network.naming import Naming
from ...planning.frames.answer import FlowBound, FrameResult, FrameVerdict
from ...ranking.structure import find_flow_loop
from .layout import Row, figure, page, table, under_one_label
from .load import cause_sentence

DELAYS_HEADER = ("flow", "worst delay", "deadline", "attempts by hop")


def frame_text(result: FrameResult, names: Naming, frame_file: str | None = None) -> str:
    """What `frame` prints."""
    flows = table(DELAYS_HEADER, delay_rows(result, names).values(), most=10) if result.frame else ""
    return page(frame_sentence(result), frame_rows(result, names, frame_file), flows)


def frame_rows(result: FrameResult, names: Naming, frame_file: str | None = None) -> list[Row]:
    """What is missed, what the table needs, and what it assumes."""
    proof = result.bottleneck
    return [
        *under_one_label("Deadlines", _late_sentences(result, names)),
        *under_one_label("No bound", _unbounded_sentences(result, names)),
        ("Too full", cause_sentence(proof, names) if proof else None),
        ("Table", _table_sentence(result, frame_file)),
        ("Loss", _loss_sentence(result)),
        ("Buffers", _buffers_sentence(result, names)),
        ("Assumed", _assumptions(result) if result.frame else None),
        *under_one_label("Caveats", result.scenario.caveats),
        ("Next", _advice(result)),
    ]


def _time(slots: int, result: FrameResult) -> str:
    if result.slot_seconds is None:
        return counted(slots, "slot")
    return f"{counted(slots, 'slot')} ({figure(float(slots * result.slot_seconds))} s)"


def frame_sentence(result: FrameResult) -> str:
    """The answer."""
    if result.frame is None:
        if result.verdict is FrameVerdict.UNDECIDED:
            return "Time ran out before a frame was found."
        length = f" of {counted(int(str(result.options['length'])), 'slot')}" if result.options["length"] else ""
        if result._is_overloaded:
            return f"No frame{length} can carry this traffic with the attempts that it needs."
        return f"No frame{length} was found, though one may exist."
    frame = f"{'This' if result.options['use'] else 'A'} frame of {counted(len(result.frame.slots), 'slot')}"
    failed = [bound for bound in result.flows.values() if bound.verdict is not FrameVerdict.MET]
    if not failed:
        worst = _time(max(bound.delay or 0 for bound in result.flows.values()), result)
        has_deadlines = any(bound.deadline is not None for bound in result.flows.values())
        if has_deadlines and not cut_off_ids(result.scenario):
            return f"{frame} meets every deadline. No packet takes more than {worst}."
        return f"{frame} carries the traffic. No packet takes more than {worst}."
    unbounded = sum(bound.delay is None for bound in failed)
    fault = "has no bound on the delay" if unbounded == len(failed) else "misses the deadline"
    if 0 < unbounded < len(failed):
        fault += ", or has no bound on the delay,"
    ending = {
        FrameVerdict.IMPOSSIBLE: " No frame can meet all deadlines.",
        FrameVerdict.NOT_FOUND: " No better one was found, though one may exist.",
        FrameVerdict.UNDECIDED: " Time ran out.",
    }
    return (
        f"{frame} {fault} of {len(failed):,} of {counted(len(result.flows), 'flow')}.{ending.get(result.verdict, '')}"
    )


def _late_sentences(result: FrameResult, names: Naming) -> list[str]:
    if result._is_overloaded:
        return []
    endings = {
        FrameVerdict.IMPOSSIBLE: "Proved impossible",
        FrameVerdict.NOT_FOUND: "Not met, but not proved impossible",
        FrameVerdict.UNDECIDED: "Not met when time ran out",
        FrameVerdict.MISSED: "Not met",
    }
    sentences = []
    for verdict, ending in endings.items():
        late = [flow for flow, bound in result.flows.items() if bound.verdict is verdict and bound.deadline is not None]
        if late:
            sentences.append(f"{ending}: {listing(map(names.flow, late))}.")
    return sentences


def _unbounded_sentences(result: FrameResult, names: Naming) -> list[str]:
    unbounded = [flow for flow, bound in result.flows.items() if bound.delay is None]
    if not unbounded or result.frame is None or result.verdict is FrameVerdict.UNDECIDED:
        return []
    sentences = [f"{listing(map(names.flow, unbounded))}."]
    for link, flow, cells, needed in result._shortages[:3]:
        whose = f" for {names.flow(flow)}" if flow else ""
        sentences.append(f"Link {names.link(link)} has {counted(cells, 'cell')}{whose}, and needs {needed:,}.")
    if not result._shortages and (loop := find_flow_loop(result.scenario)):
        sentences.append(
            f"Flows share cells round the loop {listing(map(names.link, loop.links))}. Give each flow its own "
            "(--per-flow), or remove the loop with 'lambdastar repair'."
        )
    return sentences


def _table_sentence(result: FrameResult, file: str | None) -> str | None:
    if result.frame is None:
        return None
    cells = result.frame.cells
    channels = {cell.channel for cell in cells} - {None}
    sentence = counted(len(cells), "cell") + (f" on {counted(len(channels), 'channel')}" if channels else "")
    if reserve := result.options["reserve"]:
        sentence += f", after {counted(int(str(reserve)), 'free slot')}"
    if file:
        return f"{sentence}, written to {file}."
    return f"{sentence}." if result.options["use"] else f"{sentence}; -o FILE saves them, and --plot draws them."


def _percent(chance: Fraction) -> str:
    """Rounded down, since it is a promise."""
    return f"{approximate(Fraction(int(chance * 10**7), 10**5), 8)}%"


def _loss_sentence(result: FrameResult) -> str | None:
    least = min(bound.reliability for bound in result.flows.values())
    if least == 1:
        return None
    most = counted(max(max(bound.attempts) for bound in result.flows.values()), "attempt")
    return (
        f"A packet gets up to {most} at a hop, and is then dropped. At least {_percent(least)} of each flow's arrive."
    )


def _buffers_sentence(result: FrameResult, names: Naming) -> str | None:
    known = {link: packets for link, packets in result.queues.items() if packets is not None}
    longest = sorted(known, key=lambda link: -known[link])[:3]
    listed = ", ".join(f"{known[link]:,} at {names.link(link)}" for link in longest)
    return f"The most packets that wait: {listed}{'; --json has all' * (len(known) > 3)}." if known else None


def _assumptions(result: FrameResult) -> str:
    bursts = "its rate and burst" if any(flow.burst for flow in result.scenario.flows) else "its rate, without bursts"
    is_lossy = any(bound.reliability < 1 for bound in result.flows.values())
    return f"Each flow keeps to {bursts}{', and attempts fail independently' * is_lossy}."


def _advice(result: FrameResult) -> str | None:
    if result.verdict is FrameVerdict.UNDECIDED:
        return "Raise --time-limit."
    if result._is_overloaded:
        return "Lower the rates or --reliability, or add channels or radios."
    is_late = result.frame is None or any(
        bound.delay and bound.verdict is FrameVerdict.NOT_FOUND for bound in result.flows.values()
    )
    if is_late and not result.options["per_flow"]:
        return "Try --per-flow, under which no packet waits behind another flow's."
    return None


def delay_rows(result: FrameResult, names: Naming) -> dict[str, tuple[str, ...]]:
    """Flow → its row. The flows that fail come first, and then those with least time to spare."""

    def urgency(bound: FlowBound) -> tuple[bool, float, float]:
        delay = bound.delay or float("inf")
        return bound.verdict is FrameVerdict.MET, -delay / (bound.deadline or float("inf")), -delay

    rows: dict[str, tuple[str, ...]] = {}
    for flow in sorted(result.flows, key=lambda flow: urgency(result.flows[flow])):
        bound = result.flows[flow]
        delay = "no bound" if bound.delay is None else ("" if bound.exact else "≤ ") + _time(bound.delay, result)
        deadline = "-" if bound.deadline is None else _time(bound.deadline, result)
        rows[flow] = (names.flow_with_ends(flow), delay, deadline, " ".join(map(str, bound.attempts)))
    return rows
