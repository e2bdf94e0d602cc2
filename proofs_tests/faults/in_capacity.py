"""Faults to plant in the load: name → file, the text that is there, and what replaces it."""

FAULTS = {
    "capacity-ignored-in-the-load": ("network/model.py", "rate / scenario.link_by_id[link].effective_capacity", "rate"),
    "cliques-only": (
        "capacity/solver/task.py",
        "bound = weigh(cut, demand)",
        "bound = weigh(cut, demand) * (set(cut.values()) == {1})",
    ),
    "boundary-counts-as-inside": ("capacity/load.py", "if self.upper < 1:", "if self.upper <= 1:"),
}
