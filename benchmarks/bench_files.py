"""How reading grows with the file, and what it costs to refuse one that is past a limit."""

import json
import math
from collections.abc import Callable

from measuring import LAMBDASTAR, header, process, row, scratch

Edges = list[tuple[int, int]]


def _json(edges: Edges, **head: object) -> str:
    nodes = [{"id": f"n{node}"} for node in range(len(edges) // 2)]
    return json.dumps({**head, "nodes": nodes, "links": [{"source": f"n{a}", "target": f"n{b}"} for a, b in edges]})


def _graphml(edges: Edges) -> str:
    body = [f'<node id="n{node}"/>' for node in range(len(edges) // 2)]
    body += [f'<edge source="n{a}" target="n{b}"/>' for a, b in edges]
    return "\n".join(['<graphml><graph edgedefault="undirected">', *body, "</graph></graphml>"])


def _gml(edges: Edges) -> str:
    body = [f"node [ id {node} ]" for node in range(len(edges) // 2)]
    return "\n".join(["graph [", *body, *(f"edge [ source {a} target {b} ]" for a, b in edges), "]"])


def _dot(edges: Edges) -> str:
    return "graph {\n" + "".join(f'"n{a}" -- "n{b}" [capacity=2];\n' for a, b in edges) + "}"


def _hopglass(edges: Edges) -> str:
    nodes = [{"id": f"mac{node}", "node_id": f"n{node}"} for node in range(len(edges) // 2)]
    return json.dumps({"batadv": {"nodes": nodes, "links": [{"source": a, "target": b, "tq": 1.25} for a, b in edges]}})


def _jsoninfo(edges: Edges) -> str:
    measured = {"linkQuality": 0.5, "neighborLinkQuality": 1, "tcEdgeCost": 2}
    return json.dumps({"topology": [{"lastHopIP": f"n{a}", "destinationIP": f"n{b}", **measured} for a, b in edges]})


def _txtinfo(edges: Edges) -> str:
    head = "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n"
    return head + "".join(f"n{a}\tn{b}\t0.500\t1.000\t2.000\n" for a, b in edges)


def _batadv_vis(edges: Edges) -> str:
    reports = [{"router": f"n{a}", "neighbor": f"n{b}", "metric": "1.016"} for a, b in edges]
    return json.dumps({"vis": [{"primary": report["router"], "neighbors": [report]} for report in reports]})


def _k7(edges: Edges) -> str:
    samples = (f"2020-01-01 10:00:00,{a},{b},11,-70,0.9,100\n" for ends in edges for a, b in (ends, ends[::-1]))
    return '{"location": "lab"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n' + "".join(samples)


def _measured_csv(edges: Edges) -> str:
    rows = (f"n{a},n{b},{6 * (1 + a % 9)},{'wifi' if a % 5 else 'ethernet'},0.{50 + b % 50}\n" for a, b in edges)
    return "from,to,capacity,type,pdr\n" + "".join(rows)


def _matrix(edges: Edges) -> str:
    """As many links, but among few nodes, since a matrix grows with the square of their number."""
    size = 2 * math.isqrt(len(edges))
    reach = len(edges) // size
    first = ["1" if 0 < min(column, size - column) <= reach else "0" for column in range(size)]
    return "\n".join(",".join(first[size - shift :] + first[: size - shift]) for shift in range(size))


def _scenario(edges: Edges) -> dict[str, object]:
    flows = [{"path": [f"n{a}", f"n{b}"], "rate": "1/10"} for a, b in edges[::10]]
    return {"interference": "2-hop", "links": [{"from": f"n{a}", "to": f"n{b}"} for a, b in edges], "flows": flows}


def _yaml(edges: Edges) -> str:
    data = _scenario(edges)
    lists = (f"{key}:\n" + "".join(f"- {json.dumps(item)}\n" for item in data[key]) for key in ("links", "flows"))
    return "interference: 2-hop\n" + "".join(lists)


_FORMATS: dict[str, Callable[[Edges], str]] = {
    "scenario YAML": _yaml,
    "scenario JSON": lambda edges: json.dumps(_scenario(edges)),
    "NetJSON": lambda edges: _json(edges, type="NetworkGraph"),
    "GraphML": _graphml,
    "GML": _gml,
    "CSV": lambda edges: "from,to\n" + "".join(f"n{a},n{b}\n" for a, b in edges),
    "CSV with measurements": _measured_csv,
    "edge list": lambda edges: "".join(f"n{a} n{b}\n" for a, b in edges),
    "adjacency matrix": _matrix,
    "DOT": _dot,
    "hopglass": _hopglass,
    "OLSR jsoninfo": _jsoninfo,
    "OLSR txtinfo": _txtinfo,
    "batadv-vis": _batadv_vis,
    "k7": _k7,
    "DIMACS": lambda edges: f"p edge {len(edges)} {len(edges)}\n" + "".join(f"e {a + 1} {b + 1}\n" for a, b in edges),
}


def scaling() -> None:
    """The whole command `import`, best of three, on 10,000 and on 100,000 links."""
    header("format", "s for 100,000", "MB for 100,000", "time ratio", "memory ratio")
    for name, write in _FORMATS.items():
        costs = []
        for size in (5000, 50_000):
            text = write([(node, (node + step) % size) for node in range(size) for step in (1, 7)]).encode()
            options = ("--interference", "2-hop", "--accept", "missing-neighbours")
            runs = [process(LAMBDASTAR, "import", "-", *options, given=text) for _ in range(3)]
            if runs[0].status:
                raise RuntimeError(runs[0].errors)
            costs.append((min(run.seconds for run in runs), runs[0].megabytes))
        row(name, *costs[1], costs[1][0] / costs[0][0], costs[1][1] / costs[0][1])


def _past_limits() -> dict[str, tuple[str, ...]]:
    head, check = "interference: node-exclusive\nlinks:\n- {from: a, to: b}\n", ("check",)
    imported = "import", "--interference", "2-hop"
    aliases = "".join(f"  k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]\n" for n in range(30))
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 9}">' for n in range(30))
    line = "from,to\n" + "".join(f"{n},{n + 1}\n" for n in range(3000))
    star = [{"from": "hub", "to": n} for n in range(20_000)]
    crowd = "{" + " ".join(map(str, range(3000))) + "}"
    many = [(n, n + 1) for n in range(500_001)]
    return {
        "file size": ("#" * 65 * 2**20, *check),
        "links, YAML": (head + "".join(f"- {{from: {a}, to: {b}}}\n" for a, b in many), *check),
        "links, JSON": (json.dumps(_scenario(many)), *check),
        "links, NetJSON": (_json(many, type="NetworkGraph"), *imported),
        "links, CSV": (_FORMATS["CSV"](many), *imported),
        "links, GraphML": (_graphml(many), *imported),
        "links, GML": (_gml(many), *imported),
        "links, edge list": (_FORMATS["edge list"](many), *imported),
        "links, DOT": (_dot(many), *imported),
        "links, DOT subgraphs": (f"graph {{ {crowd} -- {crowd} }}", *imported),
        "links, OLSR txtinfo": (_txtinfo(many), *imported),
        "values, matrix": (("0," * 2999 + "0\n") * 3000, *imported),
        "nesting, DOT": ("graph " + "{" * 100_000, *imported),
        "links, DIMACS": ("p edge 999999999 0\n", "import"),
        "values, YAML": (head + "meta: [" + "1," * 6_000_000 + "]", *check),
        "nesting": (head + "meta: " + "[" * 100_000, *check),
        "digits": (head + "epsilon: " + "1" * 10**7, *check),
        "exponent": (head + "flows: [{path: [a, b], rate: 1e999999999}]", *check),
        "YAML aliases": (head + "meta:\n  k0: &k0 [x]\n" + aliases, *check),
        "XML entities": (f'<!DOCTYPE g [<!ENTITY e0 "x">{entities}]><graphml>&e30;</graphml>', *imported),
        "generated flows": (line, *imported, "--traffic", "all-pairs"),
        "route hops": (line, *imported, "--traffic", "random:200000"),
        "conflict graph": (
            json.dumps({"interference": "2-hop", "links": star, "flows": [{"path": [*k.values()]} for k in star]}),
            "capacity",
        ),
    }


def refusals() -> None:
    """Each input is just past, or far past, one limit."""
    header("limit", "s", "MB", "refused for it")
    for name, (text, command, *options) in _past_limits().items():
        with scratch() as folder:
            (folder / "input").write_text(text)
            run = process(LAMBDASTAR, command, folder / "input", *options)
        row(name, run.seconds, run.megabytes, run.status == 2 and ("limit" in run.errors or "entity" in run.errors))
