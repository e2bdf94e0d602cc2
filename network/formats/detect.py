"""Telling a file's format from its content."""

import re
from typing import Any

FORMAT_NAMES = {
    "netjson": "NetJSON",
    "meshviewer": "a meshviewer map",
    "node-link": "node-link JSON",
    "graphml": "GraphML",
    "gml": "GML",
    "dimacs": "a DIMACS graph",
    "csv": "a CSV table",
}

_YAML_START = re.compile(r"""[\[{]|-(--|\s)|%YAML|["']?(\$schema|[A-Za-z_-]+)["']?\s*:(\s|$)""")
_SCENARIO_KEY = re.compile(r"^\s*(links|interference|flows)\s*:", re.MULTILINE)


def detect_text(text: str) -> str | None:
    """The foreign format that is neither YAML nor JSON, if the text is in one."""
    head = text[:200_000]
    lines = [line.strip() for line in head.split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines or re.match(r"[\[{]|/[/*]", lines[0]) or _SCENARIO_KEY.search(head):
        return "graphml" if lines and lines[0].startswith("<") else None
    if lines[0].startswith("<"):
        return "graphml"
    if re.search(r"^[ \t]*graph\s*\[|\bgraph\s*\[\s*(node|directed)\b", head, re.MULTILINE | re.IGNORECASE):
        return "gml"
    if any(re.match(r"p\s+[a-z]+\s+\d|e\s+\d+\s+\d+$", line) for line in lines[:5000]):
        return "dimacs"
    tabular = [line for line in lines[:50] if re.search("[,;\t|]", line) and not _YAML_START.match(line)]
    return "csv" if len(tabular) > (1 if _YAML_START.match(lines[0]) else 0) else None


def detect_document(value: Any) -> str | None:
    """The foreign format of a parsed JSON or YAML document, if it is not a scenario."""
    if not isinstance(value, dict) or "interference" in value:
        return None
    if value.get("type") in ("NetworkGraph", "NetworkCollection"):
        return "netjson"
    nodes, links = value.get("nodes"), value.get("links", value.get("edges"))
    if not isinstance(links, list) or "flows" in value:
        return None
    if isinstance(nodes, list) and any(isinstance(node, dict) and "node_id" in node for node in nodes[:5]):
        return "meshviewer"
    named = any(isinstance(link, dict) and "source" in link for link in links[:5])
    return "node-link" if named or "directed" in value or "edges" in value else None
