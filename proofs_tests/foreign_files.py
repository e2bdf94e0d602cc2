"""Making and importing the files of other tools."""

import json
import re
import tempfile
from pathlib import Path

import lambdastar as ls


def imported(content, *others, **options):
    """Import text, bytes or a JSON value. `others` are files that options name as `{0}`, `{1}`, ..."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"file{at}") for at in range(1 + len(others))]
        for path, data in zip(paths, [content, *others], strict=True):
            data = json.dumps(data) if isinstance(data, dict | list) else data
            path.write_bytes(data.encode() if isinstance(data, str) else data)
        named = {key: value.format(*paths[1:]) if isinstance(value, str) else value for key, value in options.items()}
        return ls.import_network(paths[0], **{"interference": "node-exclusive", **named})


def capacities(found):
    return {link.id: link.capacity for link in found.scenario.links if link.usable}


def netjson(*links, nodes="AB"):
    records = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    return {
        "type": "NetworkGraph",
        "nodes": records,
        "links": [{"source": a, "target": b, **dict(more)} for a, b, *more in links],
    }


def graphml(body, direction="undirected"):
    keys = '<key id="c" for="edge" attr.name="capacity"><default>0.1</default></key>'
    return f'<?xml version="1.0"?>\n<graphml>{keys}\n<graph edgedefault="{direction}">\n{body}\n</graph></graphml>\n'


PIECES = [*'\n\t ,;"{}[]<>#:=-0', "", "--", "->", "null", "-1", "1e999999", "1/0", "9" * 5000, "²", "[]", "{}", "NaN"]


def mutated(text, draw):
    pieces = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(pieces))
        pieces[at : at + draw.choice([0, 1, 1, 1, 3, 10, 1000])] = [draw.choice(draw.choice([PIECES, pieces]))]
    return "".join(pieces)
