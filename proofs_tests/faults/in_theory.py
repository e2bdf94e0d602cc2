"""Faults to plant in ranks and the fluid model: name → file, the text that is there, and what replaces it."""

FAULTS = {
    "loops-in-the-topology": (
        "ranking/structure.py",
        "        for a, b in pairwise(flow.route):\n",
        "        ends, pairs = scenario.link_by_id, [(a, b) for a in flow.route for b in graph if a != b]\n"
        "        for a, b in ((a, b) for a, b in pairs if ends[a].target == ends[b].source):\n",
    ),
    "algorithm-2-as-printed": ("ranking/paths.py", "if repaired:", "if False:"),
    "drift-without-epsilon": ("theory/fluid_model/lyapunov.py", "[(1 + epsilon) * rate for", "[rate for"),
    "fluid-without-epsilon": ("theory/fluid_model/integration.py", "self._growth * mean", "mean"),
}
