"""Faults to plant in the two engines: name → file, the text that is there, and what replaces it."""

FAULTS = {
    "no-epsilon": ("sim/engines/reference.py", "float(1 + setup.epsilon)", "1.0"),
    "shadow-served-only-with-data": (
        "sim/engines/reference.py",
        "[0]]] = allowed",
        "[0]]] = len(sent[layout.links[link]])",
    ),
    "minimum-weight": ("sim/engines/maxweight.py", "max(if_on, if_off)", "min(if_on, if_off)"),
    "greedy-for-exact": (
        "sim/engines/maxweight.py",
        "key=lambda candidate: len(self._conflicts[candidate] & links))",
        "key=value.get); known.setdefault(links - {link}, _Best(0, ()))",
    ),
    "capacity-ignored-in-weights": (
        "sim/engines/reference.py",
        "[float(capacity) for capacity in",
        "[1.0 for capacity in",
    ),
    "capacity-ignored-in-service": ("sim/engines/reference.py", "n * top // bottom - (n - 1) * top // bottom", "1"),
    "reversed-priority": ("sim/engines/reference.py", "self._shadow[link], queues", "self._shadow[link], queues[::-1]"),
    "two-hops-in-a-slot": (
        "sim/engines/reference.py",
        "hop=packet.hop + 1) for",
        "hop=packet.hop + 2 - self._at_last_hop(packet._replace(hop=packet.hop + 1))) for",
    ),
    "collisions-ignored": ("sim/engines/csma.py", " if not self._conflicts[link] & senders]", "]"),
    "only-pairs-considered": ("sim/engines/maxweight.py", "if not in_the_way:", "if True:"),
    "nothing-lost": ("sim/losses.py", "len(self._delivery))) < self._delivery", "len(self._delivery))) < 1"),
    "fast-radio-to-spare": (
        "capacity/schedules/space_diagram.py",
        "self._rules.radios[node]) - 1",
        "self._rules.radios[node] + 1) - 1",
    ),
    "fast-first-channel-only": ("capacity/schedules/space_diagram.py", "in sorted(set(ways_on)):", "in ways_on[:1]:"),
    "fast-no-epsilon": ("sim/engines/fast.py", "float(1 + setup.epsilon)", "1.0"),
    "fast-collisions-ignored": (
        "sim/engines/kernels/csma.py",
        "first_heard[link] > backoff",
        "first_heard[link] >= backoff",
    ),
    "fast-ties-broken-otherwise": (
        "sim/engines/kernels/maxweight.py",
        "gain = diagrams.tie_keys[link] + best_keys[if_on] - best_keys[if_off]",
        "gain = 1",
    ),
}
