"""Faults to plant in the two engines: name → file, the text that is there, and what replaces it."""

FAULTS = {
    "no-epsilon": ("sim/engines/reference.py", "float(1 + setup.epsilon)", "1.0"),
    "shadow-served-only-with-data": (
        "sim/engines/reference.py",
        "shadow_service[queue.shadow] = allowed",
        "shadow_service[queue.shadow] = min(allowed, len(packets.in_order(queue.data)))",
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
    "reversed-priority": ("sim/engines/reference.py", "append(_Queue(data, ", "append(_Queue(data[::-1], "),
    "two-hops-in-a-slot": (
        "sim/engines/reference.py",
        "hop=p.hop + 1) for",
        "hop=p.hop + 2 - self._is_last(packets.stage(p) + 1)) for",
    ),
    "collisions-ignored": ("sim/engines/reference_selections.py", " if not self._conflicts[link] & senders]", "]"),
    "only-pairs-considered": ("sim/engines/maxweight.py", "if not in_the_way:", "if True:"),
    "nothing-lost": ("sim/losses.py", "len(self._delivery))) < self._delivery", "len(self._delivery))) < 1"),
    "fast-radio-to-spare": (
        "capacity/schedules/circuits/radios.py",
        "self._rules.radios[node]) - 1",
        "self._rules.radios[node] + 1) - 1",
    ),
    "fast-first-channel-only": (
        "capacity/schedules/circuits/building.py",
        "in dict.fromkeys(ways_on):",
        "in ways_on[:1]:",
    ),
    "fast-no-epsilon": ("sim/engines/arrays.py", "float(1 + setup.epsilon)", "1.0"),
    "fast-collisions-ignored": (
        "sim/engines/kernels/selections.py",
        "first_heard[link] > backoff[link]",
        "first_heard[link] >= backoff[link]",
    ),
    "fast-ties-broken-otherwise": (
        "sim/engines/kernels/maxweight.py",
        "gain = _best_keys(circuit, node, first_row) - circuit.keys[without]",
        "gain = 1",
    ),
    "fast-pressure-out-of-date": ("sim/engines/kernels/packets.py", " = schedule.is_stale[place.link_before]", ""),
    "fast-equals-in-reverse": ("sim/engines/kernels/packets.py", "joined < second.joined", "joined > second.joined"),
    "fast-lightest-first": (
        "sim/engines/kernels/selections.py",
        "weights[link] > weights[pivot]",
        "weights[link] < weights[pivot]",
    ),
}
