"""Knowing less of a network, or losing a link that it does not use, never earns it a guarantee."""

import tempfile
from pathlib import Path

import cases
from hypothesis import assume, event, given
from hypothesis import strategies as st

import lambdastar as ls


@st.composite
def tables(draw):
    """Rows of from, to, type, capacity and quality: a tree with chords, and perhaps a row for each direction."""
    size = draw(st.integers(3, 6))
    pairs = {(draw(st.integers(0, node - 1)), node) for node in range(1, size)}
    pairs |= draw(st.sets(st.sampled_from([(a, b) for b in range(size) for a in range(b)]), max_size=4))
    has_both_ways, rows = draw(st.booleans()), []
    for a, b in sorted(pairs):
        kind = draw(st.sampled_from(["wifi", "wifi", "wifi", "fibre"]))
        for ends in [(a, b), (b, a)][: 1 + has_both_ways]:
            quality = draw(st.sampled_from(["0", "0.1", "0.5", "0.9", "1"])) if kind == "wifi" else ""
            rows.append([*map(str, ends), kind, draw(st.sampled_from(["0.2", "1", "5"])), quality])
    return rows


def imported(rows, **options):
    """The scenario, or None if the import is refused."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "links.csv")
        path.write_text("\n".join(map(",".join, [["from", "to", "type", "capacity", "pdr"], *rows])))
        try:
            return ls.import_network(path, **options).scenario
        except ls.InputError:
            return None


def just_overloaded(rows, draw):
    """Options under which the table is not guaranteed, but only just, so that any gain would show."""
    options = {
        "interference": draw(st.sampled_from(["node-exclusive", "2-hop", "3-hop"])),
        "traffic": draw(st.sampled_from(["from:0", "to:0", "random:3", "one-hop"])),
    }
    scenario = imported(rows, **options)
    assume(scenario and scenario.flows)
    options["rate"] = 1 / ls.load_factor(scenario).upper
    scenario = imported(rows, **options)
    assert ls.check(scenario, "plq-mws").verdict != "guaranteed"
    return scenario, options


@cases.effort(3)
@given(tables(), st.sampled_from([3, 4]), st.data())
def test_deleting_a_capacity_or_a_measurement(rows, column, data):
    before, options = just_overloaded(rows, data.draw)
    filled = [row for row in rows if row[column]]
    assume(len(filled) > 1)
    data.draw(st.sampled_from(filled))[column] = ""
    after = imported(rows, **options)
    event("refused" if after is None else "imported")
    if after is not None and after.flows == before.flows:
        assert ls.check(after, "plq-mws").verdict != "guaranteed"


@cases.effort(2)
@given(tables(), st.data())
def test_failing_an_idle_link(rows, data):
    before, _ = just_overloaded(rows, data.draw)
    for link in before.links:
        after = ls.adjust(before, fail=[link.id])
        if after.flows == before.flows:
            assert ls.check(after, "plq-mws").verdict != "guaranteed"
