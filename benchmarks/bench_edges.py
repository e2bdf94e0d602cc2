"""Whether every command keeps its time limit and hears Ctrl-C on networks of 20,000 nodes, and how routing scales."""

import json
import math
import random
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path

import networkx as nx
from measuring import LAMBDASTAR, header, process, row, scratch, timed

import lambdastar as ls

NODES = 20_000
_LIMIT_SECONDS, _SPARE_SECONDS, _MOST_MEGABYTES, _CTRL_C_SECONDS = 2, 5, 2048, 2
_SECONDS_BEFORE_CTRL_C = 1.5
_GIVE_UP_SECONDS = 60
Document = dict[str, object]
Paths = list[list[str]]
_FLOW_LOOP = [["x", "y", "z"], ["y", "z", "x"], ["z", "x", "y"]]

COMMANDS = (
    "check",
    "check --extended --scheduler flq-csma --weight (x+1)^(x^9)",
    "capacity",
    "capacity --frame 100000 -o {folder}/frame.csv",
    "capacity --method enumerate",
    "verify",
    "rank",
    "repair -o {folder}/repaired.json",
    "route",
    "route --loop-free --single-path",
    "failures",
    "region",
    "region --flows f0,f1",
    "allocate --objective max-min",
    "allocate --objective proportional",
    "allocate --objective throughput",
    "drift",
    "fluid --state {folder}/state.json --until 1e6",
    "csma --probability 1/3",
    "report -o {folder}/report.html",
)


def _scenario(graph: nx.Graph, interference: str, ends: list[list[int]], rate_unit: int, ring: Paths) -> Document:
    """Two-way links, flows of uneven rates between the `ends`, and apart from them the flows of a `ring`."""
    rng = random.Random(0)
    routes = [{"from": source, "to": target} for source, target in ends] + [{"path": path} for path in ring]
    return {
        "interference": interference,
        "epsilon": "1/100",
        "nodes": [{"id": node, "x": round(x, 5), "y": round(y, 5)} for node, (x, y) in graph.nodes(data="pos") if x],
        "links": [{"between": list(pair)} for pair in [*graph.edges, *(path[:2] for path in ring)]],
        "flows": [{"id": f"f{k}", **to, "rate": f"{rng.randint(1, 9)}/{rate_unit}"} for k, to in enumerate(routes)],
    }


def _unplaced(graph: nx.Graph) -> nx.Graph:
    nx.set_node_attributes(graph, (0, 0), "pos")
    return graph


def chain(nodes: int) -> Document:
    """A flow of two hops starts at each node. There is no flow-loop, so the ranks run as deep as the chain is long."""
    return _scenario(_unplaced(nx.path_graph(nodes)), "2-hop", [[k, k + 2] for k in range(nodes - 2)], 101, ring=[])


def hub(nodes: int) -> Document:
    """A tenth of the spokes carry flows through the hub. With all of them, every command would refuse at once."""
    ends = [[k, k + 1] for k in range(1, nodes // 10, 2)]
    return _scenario(_unplaced(nx.star_graph(nodes - 1)), "node-exclusive", ends, nodes + 11, _FLOW_LOOP)


def geometric(nodes: int) -> Document:
    """Mean degree about 6. From each node a flow goes to where a random walk of three steps ends."""
    graph, rng = nx.random_geometric_graph(nodes, math.sqrt(6 / math.pi / nodes), seed=0), random.Random(0)
    ends = []
    for source in (node for node in graph if graph[node]):
        target = source
        for _ in range(3):
            target = rng.choice(sorted(graph[target]))
        if target != source:
            ends.append([source, target])
    return _scenario(graph, "2-hop", ends, 1009, _FLOW_LOOP)


NETWORKS: dict[str, Callable[[int], Document]] = {"chain": chain, "hub": hub, "geometric": geometric}


def write_inputs(folder: Path, network: str) -> None:
    """The scenario, a state with fluid on its first flow's first link, and a result to verify."""
    (folder / "scenario.json").write_text(json.dumps(NETWORKS[network](NODES)))
    scenario = ls.read_scenario(folder / "scenario.json")
    (folder / "state.json").write_text(json.dumps({"shadow": {scenario.flows[0].route[0]: 1}}))
    (folder / "result.json").write_text(ls.load_factor(scenario, time_limit=0).to_json())


def command_line(command: str, folder: Path) -> list[str]:
    """The arguments that run one of `COMMANDS` on the inputs in a folder."""
    name, *options = (word.format(folder=folder) for word in command.split())
    return [name, str(folder / ("result.json" if name == "verify" else "scenario.json")), *options]


def _title(command: str) -> str:
    return "`" + command.split(" -o ")[0].replace("{folder}/", "") + "`"


def _prepared_folders() -> Iterator[tuple[str, Path, float]]:
    """Each network, its folder, and the seconds that `import` takes to read its scenario and write it again."""
    for network in NETWORKS:
        with scratch() as folder:
            write_inputs(folder, network)
            copying = process(LAMBDASTAR, "import", folder / "scenario.json", "-o", folder / "copy.json")
            if copying.status:
                raise RuntimeError(copying.errors)
            yield network, folder, copying.seconds


def _outcome(status: int, errors: str) -> str | None:
    """How a command ended, or None if it failed."""
    if "Traceback" in errors or status not in (0, 1, 2, 3):
        return None
    if "error: " in errors:
        return "message: " + errors.partition("error: ")[2].split(";")[0].split(":")[0].strip()
    return "bounds" if status == 3 else "answer"


def time_limits() -> None:
    """Whole commands with `--time-limit 2`. Each may take the time for its files and 5 s more, and 2 GB."""
    header("network", "command", "s", "s for files", "MB", "ends with", "kept")
    for network, folder, for_files in _prepared_folders():
        for command in COMMANDS:
            run = process(LAMBDASTAR, *command_line(command, folder), "--time-limit", _LIMIT_SECONDS)
            outcome = _outcome(run.status, run.errors)
            kept = bool(outcome) and run.seconds <= for_files + _SPARE_SECONDS and run.megabytes < _MOST_MEGABYTES
            row(network, _title(command), run.seconds, for_files, run.megabytes, outcome or "FAILURE", kept)


def _interrupted(arguments: list[str], after: float) -> tuple[float, float, int] | None:
    """Seconds from Ctrl-C to the first word about it, and to the end; and the status. None if it ended before."""
    with subprocess.Popen([LAMBDASTAR, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as running:
        time.sleep(after)
        if running.poll() is not None:
            return None
        running.send_signal(signal.SIGINT)
        pressed = time.perf_counter()
        next((line for line in running.stderr if line.startswith((b"stopping", b"interrupted"))), None)
        answered = time.perf_counter() - pressed
        try:
            running.communicate(timeout=_GIVE_UP_SECONDS)
        except subprocess.TimeoutExpired:
            running.kill()
        return answered, time.perf_counter() - pressed, running.wait()


def ctrl_c() -> None:
    """One Ctrl-C, 1.5 s after the files are read. To save time, the commands are dealt out among the networks."""
    header("network", "command", "s to the reply", "s to the end", "exit status", "replied within 2 s")
    for network, folder, for_files in _prepared_folders():
        for command in (command for command, turn in zip(COMMANDS, cycle(NETWORKS)) if turn == network):
            if measured := _interrupted(command_line(command, folder), for_files + _SECONDS_BEFORE_CTRL_C):
                row(network, _title(command), *measured, measured[0] <= _CTRL_C_SECONDS)
            else:
                row(network, _title(command), "ended before", "", "", "")


def short_routes() -> None:
    """`parse_scenario` on `from`/`to` flows, best of three. The network grows tenfold with the flows."""
    header("network", "flows", "s", "ten times the flows", "s", "ratio", "at most 15")
    for network, build in NETWORKS.items():
        cells = []
        for flows in (NODES // 10, NODES):
            document = build(flows)
            if network == "hub":  # Reading needs no conflict graph, so here every spoke can have a flow.
                document["flows"] = [{"from": k, "to": k % (flows - 1) + 1} for k in range(1, flows)]
            scenario, seconds = timed(ls.parse_scenario, json.dumps(document), repeats=3)
            cells += [len(scenario.flows), seconds]
        ratio = cells[3] / cells[1]
        row(network, *cells, ratio, ratio <= 15)
