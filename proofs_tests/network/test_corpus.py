"""Every public file in the corpus imports and checks, and its account adds up to the corpus' own counts."""

import re

import pytest

import lambdastar as ls


def listed(corpus, folder):
    """File stem → its first two counts in the folder's table in the corpus README."""
    section = next(part for part in (corpus / "README.md").read_text().split("\n## ") if part.startswith(folder))
    rows = re.findall(r"^\| `?([\w.-]+)`? \| (\d+)(?: \(\d+ ids\))?(?: \| |/)(\d+)(?: and (\d+)/(\d+))?", section, re.M)
    return {name.removesuffix(".json"): (int(a) + int(c or 0), int(b) + int(d or 0)) for name, a, b, c, d in rows}


def count(pattern, account):
    return sum(int(number.replace(",", "")) for number in re.findall(pattern.format(r"([\d,]+)"), account, re.M))


@pytest.mark.parametrize(("folder", "files"), [("mesh", 10), ("netjson", 9), ("zoo", 12)])
def test_networks(corpus, folder, files):
    expected = listed(corpus, folder)
    paths = [path for path in (corpus / folder).iterdir() if path.suffix in (".json", ".gml", ".graphml")]
    assert len(paths) == files
    for path in paths:
        found = ls.import_network(path, interference="2-hop", traffic="random:100")
        account, (nodes, links) = "\n".join(found.account), expected[path.stem.removeprefix("freifunk-")]
        assert f": {nodes:,} nodes, {links:,} link" in found.account[0]
        merged, undeclared = count("merged {} repeated node", account), count("assumed {} nodes? that links", account)
        assert nodes - merged + undeclared == count("^kept {} nodes", account) == len(found.scenario.nodes)
        kept = count("{} two-way link", account)
        assert (
            links - count("(?:merged|dropped) {} (?:link|self-loop)", account) == kept == len(found.scenario.links) / 2
        )
        result = ls.check(ls.adjust(found.scenario, load="0.9"))
        assert result.capacity.exact
        assert ls.verify(result, found.scenario)


def test_conflict_graphs(corpus):
    expected = listed(corpus, "dimacs")
    assert len(expected) == 22
    for name, (vertices, lines) in expected.items():
        found = ls.import_network(corpus / "dimacs" / f"{name}.col")
        assert f"{vertices} vertices, {lines:,} edge lines" in found.account[0]
        assert lines - count("merged {} repeated", "\n".join(found.account)) == len(found.scenario.conflicts)
        result = ls.check(found.scenario, time_limit=0)
        assert result.verdict == "overloaded"
        assert ls.verify(result)


@pytest.mark.parametrize(("name", "load"), [("queen6_6", 7), ("queen8_8", 8.44444), ("2-Insertions_3", 2.42344)])
def test_known_loads(corpus, name, load):
    result = ls.load_factor(ls.import_network(corpus / "dimacs" / f"{name}.col").scenario)
    assert result.lower == result.upper == pytest.approx(load, abs=5e-6)
    assert ls.verify(result)
