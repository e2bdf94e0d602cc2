"""Faults to plant in the checker: name → file, the text that is there, and what replaces it.

Each kind of claim has at least one, and each but the last two would let a false result pass.
"""

FAULTS = {
    "checker-lets-shares-pass-one": (
        "checker/claims/routing.py",
        "total(shares, audit.clock) > 1",
        "total(shares, audit.clock) > 2",
    ),
    "checker-lets-a-part-end-elsewhere": (
        "checker/claims/routing.py",
        "(part.sources, part.targets) != (flow.sources, flow.targets)",
        "part.sources != flow.sources",
    ),
    "checker-takes-a-number-for-a-name": (
        "checker/scenario.py",
        'channel=name_in(link["channel"])',
        'channel=link["channel"].value',
    ),
    "checker-ignores-capacity": ("checker/scenario.py", " / self.links[link].carried", ""),
    "checker-ignores-delivery": ("checker/scenario.py", "self.capacity * self.delivery", "self.capacity"),
    "checker-grants-a-spare-radio": (
        "checker/on_air.py",
        "== model.network.radios[node]",
        "> model.network.radios[node]",
    ),
    "checker-forgets-to-add-up": ("checker/on_air.py", "margins[link] = own", "margins[link] = 2 * own"),
    "checker-grants-a-spare-channel": ("checker/claims/schedule.py", "entry.integer() < (", "entry.integer() <= ("),
    "checker-never-changes-a-channel": ("checker/outweighing.py", "if self._place([name, *before]):", "if False:"),
    "checker-keeps-accents-apart": ("checker/reading.py", 'unicodedata.normalize("NFC", text)', "text"),
    "checker-stops-a-hop-short": ("checker/interference.py", "range(self._hops - 1)", "range(min(self._hops - 1, 1))"),
    "checker-range-excludes-its-edge": ("checker/interference.py", "<= distance**2", "< distance**2"),
    "checker-never-leaves-a-link-off": ("checker/heaviest.py", "return max(if_on, if_off)", "return if_on"),
    "checker-ignores-the-required-scope": (
        "checker/claims/scope.py",
        "required.one_of(SCOPES) != actual",
        "not required.one_of(SCOPES)",
    ),
    "checker-allows-a-greater-lower-bound": ("checker/claims/load.py", "!= bounds.lower:", "> bounds.lower:"),
    "checker-counts-time-twice": ("checker/claims/schedule.py", "counted_until = end", "counted_until = 0"),
    "checker-allows-negative-weights": ("checker/claims/bottleneck.py", "if weight < 0:", "if weight < -1:"),
    "checker-trusts-any-clique": ("checker/claims/bottleneck.py", "most_on = 1\n", "most_on = 0\n"),
    "checker-rounds-a-frame-down": (
        "checker/claims/frame.py",
        "slots_on[link] < demand * length",
        "slots_on[link] < demand * length // 1",
    ),
    "checker-allows-equal-ranks": (
        "checker/claims/loops.py",
        "ranks[link] < ranks[following]",
        "ranks[link] <= ranks[following]",
    ),
    "checker-allows-an-equal-row": (
        "checker/claims/certificate.py",
        "self._row(segments, Fraction) < limit",
        "self._row(segments, Fraction) <= limit",
    ),
    "checker-exempts-part-of-a-component": (
        "checker/claims/exemption.py",
        "set(_strong_components(audit)), _Surroundings",
        "{*_strong_components(audit), *(frozenset(e.texts()) for e in certificate['exempt'].items())}, _Surroundings",
    ),
    "checker-exempts-a-link-that-may-lack-a-channel": ("checker/claims/exemption.py", "(rivals) >= (", "(rivals) > ("),
    "checker-exempts-a-link-with-a-conflict": (
        "checker/claims/exemption.py",
        "if others and not (",
        "if False and not (",
    ),
    "checker-needs-only-one-loop-exempt": (
        "checker/claims/certificate.py",
        "links_on_loops(audit) <= exempt",
        "links_on_loops(audit) >= exempt",
    ),
    "checker-lets-epsilon-reach-the-boundary": (
        "checker/claims/verdicts.py",
        "bounds.lower < 1 <= growth * bounds.lower",
        "bounds.lower < 1 < growth * bounds.lower",
    ),
    "checker-forgets-an-assumption": ("checker/claims/assumptions.py", "capacity != 1", "capacity < 1"),
    "checker-ignores-the-target-load": ("checker/claims/allocation.py", "upper > target.positive()", "upper > 1"),
    "checker-allows-a-slack-bottleneck": ("checker/claims/optimality.py", "== problem.target", "<= problem.target"),
    "checker-budget-ignores-the-target": (
        "checker/claims/optimality.py",
        "problem.target * total(multipliers",
        "min(problem.target, Fraction(1, 2)) * total(multipliers",
    ),
    "checker-ignores-a-set-capacity": (
        "checker/claims/options.py",
        "capacity.number() != links[link].capacity",
        "capacity.number() < links[link].capacity",
    ),
    "checker-hides-unchecked-keys": (
        "checker/audit.py",
        "if place in self._checked:",
        "if place[1:] or place in self._checked:",
    ),
    "checker-never-stops": ("checker/outcome.py", "time.monotonic() >= self._end", "time.monotonic() >= math.inf"),
}
