"""The JSON Schema of scenario files: the keys as their tables give them, and the rules that span several."""

from typing import Any

from ..elements import Flow, Link, Node
from ..keys import NAME, NAMES, Schema, schema_of
from ..model import Scenario
from .reader import SCENARIO_FORMAT


def json_schema() -> Schema:
    """The schema, in JSON's types."""
    top = _with_keys(
        Scenario, {"$schema": {"type": "string"}, "format": {"enum": [SCENARIO_FORMAT, str(SCENARIO_FORMAT)]}}
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"lambdastar scenario, format {SCENARIO_FORMAT}",
        "description": "Links, interference and flows. Only the reader checks that ids are unique and routes join up.",
        "required": ["interference", "links"],
        **top,
        "$defs": {"node": _node(), "link": _link(), "flow": _flow()},
    }


def _with_keys(kind: type, only_in_files: Schema) -> dict[str, Any]:
    schema = schema_of(kind)
    schema["properties"].update(only_in_files)
    return schema


def _node() -> Schema:
    in_full = {**schema_of(Node), "required": ["id"], "dependentRequired": {"x": ["y"], "y": ["x"]}}
    return {"anyOf": [in_full, NAME.schema]}


def _link() -> Schema:
    between = {"description": "Two links, one each way.", **NAMES.schema, "minItems": 2, "maxItems": 2}
    ways = [
        {"required": ["from", "to"], **_none_of("between")},
        {"required": ["between"], **_none_of("id", "from", "to")},
        {"required": ["id"], **_none_of("from", "to", "between")},
    ]
    return {**_with_keys(Link, {"between": between}), "oneOf": ways}


def _flow() -> Schema:
    path = {"description": "The route, by nodes.", **NAMES.schema, "minItems": 2}
    ways = [
        {"required": ["path"]},
        {"required": ["route"], "properties": {"route": {"minItems": 1}}},
        {"required": ["route", "pinned"]},  # The route of a pinned flow that is cut off is empty.
        {"required": ["from", "to"]},
    ]
    return {**_with_keys(Flow, {"path": path}), "not": {"required": ["path", "route"]}, "anyOf": ways}


def _none_of(*keys: str) -> Schema:
    return {"not": {"anyOf": [{"required": [key]} for key in keys]}}
