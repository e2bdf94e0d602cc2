"""Every public file in the corpus imports and checks, and its account adds up to the corpus' own counts."""

import json
import re
import shlex

import pytest

import lambdastar as ls


def listed(corpus, folder):
    """File stem → its first two counts in the folder's table in the corpus README."""
    section = next(part for part in (corpus / "README.md").read_text().split("\n## ") if part.startswith(folder))
    rows = re.findall(r"^\| `?([\w.-]+)`? \| (\d+)(?: \(\d+ ids\))?(?: \| |/)(\d+)(?: and (\d+)/(\d+))?", section, re.M)
    return {name.removesuffix(".json"): (int(a) + int(c or 0), int(b) + int(d or 0)) for name, a, b, c, d in rows}


def count(pattern, account):
    return sum(int(number.replace(",", "")) for number in re.findall(pattern.format(r"([\d,]+)"), account, re.M))


GIVEN = {"capacity": {"wireless": 1, "wired": 1000}, "assume_quality": "0.5"}


def assert_account_adds_up(found, nodes, links):
    """What was read, less what was merged and dropped, is what was kept, and that is what the scenario holds."""
    account = "\n".join(found.account)
    assert f": {nodes:,} nodes, {links:,} link" in found.account[0]
    lost, undeclared = count("^(?:merged|dropped) {} (?:repeated )?node", account), count("^assumed {} node", account)
    undeclared += count("and {} gateways? that the file lacks", account)
    links += count("^added a 'vpn' link for {} node", account) - count("^made {} wireless link", account)
    assert nodes - lost + undeclared == count("^kept {} nodes", account) == len(found.scenario.nodes)
    two_way, one_way = count("{} two-way link", account), count("{} one-way link", account)
    assert links - count("^(?:merged|dropped) {} (?:link|wired link|self-loop)", account) == two_way + one_way
    assert 2 * two_way + one_way == sum(link.usable for link in found.scenario.links)
    assert count(r"^assumed wire\w+ for {} '", account) == two_way + one_way
    assert count("^dropped one direction of {} link", account) == one_way
    assert count("^added {} flow", account) == len(found.scenario.flows + found.scenario.cut_off)


def networks(corpus, folder):
    return [path for path in sorted((corpus / folder).iterdir()) if path.suffix in (".json", ".gml", ".graphml")]


@pytest.mark.parametrize(("folder", "files"), [("mesh", 10), ("netjson", 9), ("zoo", 12)])
def test_networks(corpus, folder, files):
    expected = listed(corpus, folder)
    assert len(networks(corpus, folder)) == files
    for path in networks(corpus, folder):
        found = ls.import_network(path, interference="2-hop", traffic="random:100", **GIVEN)
        assert_account_adds_up(found, *expected[path.stem.removeprefix("freifunk-")])
        result = ls.check(ls.adjust(found.scenario, load="0.9"))
        assert result.capacity.exact
        assert ls.verify(result, found.scenario)


@pytest.mark.parametrize("folder", ["mesh", "netjson", "zoo"])
def test_networks_with_quality(corpus, folder):
    expected = listed(corpus, folder)
    for path in networks(corpus, folder):
        if re.search('"(source_tq|nlq|ETX|etx|olsrv1)"', path.read_text()):
            found = ls.import_network(path, interference="2-hop", traffic="random:10", quality=True, **GIVEN)
            assert_account_adds_up(found, *expected[path.stem.removeprefix("freifunk-")])
        else:
            with pytest.raises(ls.InputError, match="name the attribute with --quality-attrs"):
                ls.import_network(path, interference="2-hop", quality=True)


def test_munich_has_the_one_way_links_that_its_qualities_say(corpus):
    path = corpus / "mesh" / "freifunk-munich.json"
    halved = sum(
        (link.get("source_tq") == 0) != (link.get("target_tq") == 0) for link in json.loads(path.read_text())["links"]
    )
    found = ls.import_network(path, interference="2-hop", **GIVEN)
    ends = {(link.source, link.target) for link in found.scenario.links if link.usable}
    assert sum(pair[::-1] not in ends for pair in ends) == halved == 1248
    assert "kept 1,685 nodes, 1,453 two-way links, 1,248 one-way links" in found.account


def test_leipzig_sends_to_its_clients_over_links_that_work(corpus):
    path = corpus / "netjson" / "meshviewer-leipzig.json"
    options = {"interference": "2-hop", "capacity": {"wifi": 50, "wired": 1000}, "traffic": "from:gateways"}
    by_airtime, by_hops = (ls.import_network(path, **options, cost=cost).scenario for cost in (None, "hops"))
    assert ls.load_factor(by_airtime).upper * 6 / 5 < ls.load_factor(by_hops).lower

    clients = {node["node_id"]: node["clients"] for node in json.loads(path.read_text())["nodes"]}
    served = [by_airtime.link_by_id[flow.route[-1]].target for flow in by_airtime.flows]
    weighted = ls.import_network(path, **options, rate_attr="clients").scenario
    rates = {weighted.link_by_id[flow.route[-1]].target: flow.rate for flow in weighted.flows}
    assert rates == {node: clients[node] for node in served if clients[node]}
    assert (len(served), len(rates)) == (192, 56)
    assert sum(rates.values()) == 130 and not weighted.cut_off


@pytest.mark.parametrize("name", ["netjson/meshviewer-leipzig", "mesh/freifunk-leipzig", "mesh/freifunk-stuttgart"])
def test_the_main_job_needs_one_refusal_whose_options_work_when_pasted(corpus, cli, name):
    job = ["import", corpus / f"{name}.json", *shlex.split("--interference 2-hop --capacity wifi=50 --unit Mbit/s")]
    job += shlex.split("--traffic from:gateways --rate 3 -o mesh.yaml")
    refusal = cli(*job)
    assert (refusal.status, cli(*job, *shlex.split(refusal.err.splitlines()[-1])).status) == (2, 0)
    assert cli("check", "mesh.yaml").out.startswith("Overloaded on these routes")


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
