"""What records mean, kind by kind: state, medium, routes, identity, units and demand."""

import random
from fractions import Fraction

import networkx as nx
import pytest
from foreign_files import capacities, graphml, imported, netjson

import lambdastar as ls

GIVEN = {"wireless": 10, "wired": 100}


def one_link(*attributes, **options):
    """The link A-B with these attributes, beside a plain one."""
    return imported(netjson(("A", "B", *attributes), ("B", "C"), nodes="ABC"), **{"capacity": GIVEN, **options})


def caveats(found):
    return " ".join(found.scenario.caveats)


def routes(found):
    return [flow.route for flow in found.scenario.flows]


DOWN = [
    ("status", "DOWN"),
    ("state", "Offline"),
    ("link_status", "admin-down"),
    ("status", False),
    ("up", 0),
    ("is_online", False),
    ("active", "no"),
    ("broken", True),
    ("properties", {"status": "dead"}),
    ("flags", {"online": False}),
]


@pytest.mark.parametrize("mark", [*DOWN, ("cost", "INFINITE"), ("cost", 4194304.0), ("cost_text", "INFINITE")])
def test_a_link_that_is_down_carries_nothing_unless_it_is_to_be_kept(mark):
    found = one_link(mark)
    assert set(capacities(found)) == {"B->C", "C->B"}
    assert any(line.startswith("made 1 wireless link unusable: marked as down (--keep-down)") for line in found.account)
    assert len(capacities(one_link(mark, keep_down=True))) == len(found.scenario.links) == 4
    assert len(one_link(mark, ("type", "fibre")).scenario.links) == 2


@pytest.mark.parametrize("mark", DOWN)
def test_a_node_that_is_down_takes_its_links_along(mark):
    data = netjson(
        ("10.0.0.1", "B"), ("B", "C"), nodes=[dict([("id", "A"), ("local_addresses", ["10.0.0.1"]), mark]), *"BC"]
    )
    found = imported(data)
    assert ([node.id for node in found.scenario.nodes], len(found.scenario.links)) == (["B", "C"], 2)
    with pytest.raises(ls.InputError, match=r"'A' is marked as down.*--keep-down"):
        imported(data, traffic="to:A")


@pytest.mark.parametrize(
    "other",
    [("status", "up"), ("autoupdater", {"enabled": False}), ("state", "Ohio"), ("down", 50)],
)
def test_what_only_resembles_a_mark_changes_nothing(other):
    found = one_link(other)
    assert (len(found.scenario.links), found.scenario.caveats) == (4, ())


def test_a_stale_record_does_not_take_a_node_down():
    nodes = [{"id": "A", "is_online": False}, {"id": "A", "is_online": True}, "B"]
    assert len(imported(netjson(("A", "B"), nodes=nodes)).scenario.links) == 2


def test_a_link_that_is_broken_one_way_becomes_one_way():
    found = imported(netjson(("A", "B", ("cost", 1)), ("B", "A", ("cost", 4194304), ("cost_text", "INFINITE"))))
    assert list(capacities(found)) == ["A->B"]
    assert "kept 2 nodes, 0 two-way links, 1 one-way link" in found.account


@pytest.mark.parametrize("zero", ["0,0", "0%", "0"])
def test_quality_0_in_a_spreadsheet_is_no_link(zero):
    assert set(capacities(imported(f"from;to;quality\nA;B;{zero}\nB;C;1\n"))) == {"B->C", "C->B"}


RADIOS = "microwave,Satellite,5GHz,2.4 GHz,868 MHz,LoRa,LoRaWAN,802.15.4,11ac,LTE,5G,RF,mmWave,airFiber,wifi over vpn"
NO_MEDIUM = "unknown,N/A,?,backbone,local,point-to-point,dashed,line,Undirected"
CABLES = "ethernet,eth0,2.5G Ethernet,1000BASE-T,Fibre,cat6,DSL,leased line,vpn,freifunk-vpn,l2tp,wireguard,powerline"


@pytest.mark.parametrize("kind", f"{RADIOS},{NO_MEDIUM},{CABLES}".split(","))
def test_a_familiar_type_needs_no_caveat(kind):
    found = one_link(("type", kind))
    assert (found.scenario.links[0].wired, found.scenario.caveats) == (kind in CABLES.split(","), ())


@pytest.mark.parametrize("kind", ["iab", "flora", "other", "3"])
def test_an_unfamiliar_type_is_a_question_until_it_is_settled(kind):
    with pytest.raises(ls.InputError, match=f"type '{kind}' radios"):
        one_link(("type", kind))
    assert one_link(("type", kind), wired_types=[kind]).scenario.links[0].wired
    for settled in (
        one_link(("type", kind), wireless_types=[kind]),
        one_link(("type", kind), ("wired", False)),
        one_link(("type", kind), interference="none"),
    ):
        assert (settled.scenario.links[0].wired, settled.scenario.caveats) == (False, ())
    with pytest.raises(ls.InputError, match="--wired-types"):
        one_link(("type", kind), interference="none", capacity={"wireless": 10, "wired": 1})


def test_the_roles_at_a_links_two_ends_do_not_make_it_two_links():
    assert len(imported(netjson(("A", "B", ("type", "local")), ("B", "A", ("type", "node")))).scenario.links) == 2


def test_only_a_routers_own_links_are_taken_for_repeats():
    links = [("A", "B"), ("A", "B"), ("A", "B", ("type", "wifi")), ("B", "C"), ("B", "C")]
    data = netjson(*links, nodes="ABC") | {"router_id": "A"}
    assert len(imported(data | {"protocol": "olsr"}).scenario.links) == 8
    assert len(imported(data | {"protocol": "static"}).scenario.links) == 10


@pytest.mark.parametrize("seed", range(5))
def test_routes_take_the_least_airtime(seed):
    rng = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(25, 4, 0.4, seed=seed)
    nx.set_edge_attributes(graph, {edge: round(rng.uniform(0.02, 1), 7) for edge in graph.edges}, "quality")
    table = "from,to,quality\n" + "".join(f"{a},{b},{quality}\n" for a, b, quality in graph.edges(data="quality"))
    found = imported(table, quality=True, traffic="to:0")
    least = nx.shortest_path_length(graph, target=0, weight=lambda a, b, fields: 1 / fields["quality"])
    assert "routes minimise airtime, 1 ÷ capacity (--cost)" in found.account
    assert len(routes(found)) == 24
    for route in routes(found):
        links = [found.scenario.link_by_id[link] for link in route]
        assert float(sum(1 / link.capacity for link in links)) == pytest.approx(least[int(links[0].source)], rel=1e-5)


def test_each_cost_gives_its_own_route():
    table = "from,to,capacity,cost,quality\nA,Z,1,9,1\nA,B,1,1,1\nB,Z,1,1,1\nA,C,9,5,1\nC,Z,9,5,1\n"
    first_hops = {
        cost: routes(imported(table, "from,to\nA,Z\n", traffic="{0}", quality=True, cost=cost))[0][0]
        for cost in (None, "file", "hops", "airtime")
    }
    assert first_hops == {None: "A->B", "file": "A->B", "hops": "A->Z", "airtime": "A->C"}
    with pytest.raises(ls.InputError, match="did you mean 'airtime'"):
        imported(table, cost="airtme")
    with pytest.raises(ls.InputError, match="no link has one"):
        one_link(cost="file")


def test_airtime_follows_a_capacity_file_which_no_quality_scales():
    table = "from,to,quality\nA,B,0.5\nB,C,0.5\n"
    found = imported(table, "from,to,capacity\nA,B,8\n", capacity_file="{0}", quality=True, capacity={"wireless": 1})
    assert [(link.capacity, link.cost) for link in found.scenario.links[::2]] == [(8, 0.125), (0.5, 2)]


@pytest.mark.parametrize("traffic", ["to:B", "from:A", "all-pairs"])
def test_of_equally_cheap_parallel_links_the_faster_is_used(traffic):
    assert ("A->B#2",) in routes(imported("from,to,capacity\nA,B,1\nA,B,5\nA,B,2\n", traffic=traffic))


def test_undirected_joins_opposite_arcs_and_mirrors_single_ones():
    arcs = '<edge source="A" target="B"/><edge source="B" target="A"/><edge source="B" target="C"/>'
    assert list(capacities(imported(graphml(arcs, "directed"), undirected=True))) == ["A->B", "B->A", "B->C", "C->B"]
    with pytest.raises(ls.InputError, match="give only one"):
        one_link(directed=True, undirected=True)


@pytest.mark.parametrize(
    ("content", "ids", "doubted"),
    [
        ("from;to\n1,0;2\n2,0;3\n", ["1", "2", "3"], False),
        (netjson((1, 2.0), (2, 3), nodes=[{"id": 1}, {"id": 2}, {"id": 3}]), ["1", "2", "3"], False),
        ("from,to\n1.0,2.0\n2.0,3.0\n", ["1.0", "2.0", "3.0"], False),
        ("from,to\n1.10,1.1\n1.1,2.0\n", ["1.10", "1.1", "2.0"], False),
        ("from,to\n1,1.0\n1,1.1\n", ["1", "1.0", "1.1"], True),
        ("from,to\n007,8\n7,8\n", ["007", "8", "7"], True),
        ("from,to\nOld Mill,B\nOld \u202fMill,C\n", ["Old Mill", "B", "C"], False),
    ],
)
def test_respelled_ids_are_one_node_and_different_ones_are_not(content, ids, doubted):
    found = imported(content, capacity=GIVEN, accept=["similar-ids"])
    assert [node.id for node in found.scenario.nodes] == ids
    assert bool(found.scenario.caveats) == doubted


def test_files_of_flows_and_capacities_take_spellings_and_labels():
    data = netjson((1, 2), nodes=[{"id": 1, "label": "roof"}, {"id": 2}])
    files = "from,to\nroof,2.0\n", "from,to,capacity\n2.0,roof,7\n"
    found = imported(data, *files, traffic="{0}", capacity_file="{1}")
    assert (routes(found), capacities(found)) == ([("1->2",)], {"1->2": 7, "2->1": 7})


def test_a_label_is_refused_where_it_could_mislead():
    shifted = netjson((0, 1), nodes=[{"id": 0, "label": "1"}, {"id": 1, "label": "2"}])
    with pytest.raises(ls.InputError, match="'2' is the label of node '1'"):
        imported(shifted, traffic="to:2")
    twins = netjson(("A", "B"), nodes=[{"id": name, "label": "roof"} for name in "AB"])
    with pytest.raises(ls.InputError, match="any of the nodes A, B"):
        imported(twins, traffic="to:roof")


def test_channels_go_by_their_meaning():
    spellings = ["36.0", "36", "Ch 36", "5.180", "5.18", "40", "NaN", "auto"]
    table = "from,to,channel\n" + "".join(f"{at},hub,{name}\n" for at, name in enumerate(spellings))
    found = imported(table, channels=2)
    assert [link.channel for link in found.scenario.links[::2]] == ["36", "36", "36", "5.18", "5.18", "40", None, None]
    with pytest.raises(ls.InputError, match="but not 6->hub, 7->hub"):
        imported(table)


@pytest.mark.parametrize(
    "flows",
    [
        "from,to,Rate [kbps]\nA,B,2000\n",
        "FROM,TO,RATE\uff08KBPS\uff09\nA,B,2000\n",
        "from,to,rate_kbps\nA,B,2000\n",
        "from,to,Demand (Gbit/s)\nA,B,0.002\n",
        "from,to,Rate (kB/s)\nA,B,250\n",
        "from,to,rate\nA,B,2000 kbit/s\n",
        "from,to,Rate (peak)\nA,B,2\n",
        "kbit/s,A,B\nA,0,2000\n",
    ],
)
@pytest.mark.parametrize("links", ["Capacity (Mbit/s)\nA,B,8", "capacity_mbps\nA,B,8", "capacity\nA,B,1 MB/s"])
def test_rates_come_into_the_unit_of_the_capacities(links, flows):
    scenario = imported(f"from,to,{links}\n", flows, traffic="{0}").scenario
    assert (scenario.links[0].capacity, scenario.flows[0].rate, scenario.caveats) == (8, 2, ())
    assert scenario.unit == "Mbit/s"


def test_the_users_unit_is_that_of_everything():
    files = "from,to,Capacity (Gbit/s)\nA,B,1\nB,C,1\n", "from,to,Capacity (kbit/s)\nB,C,500\n"
    found = imported(*files, capacity_file="{0}", unit="Mbit/s")
    assert ([link.capacity for link in found.scenario.links[::2]], found.scenario.unit) == ([1000, 0.5], "Mbit/s")


@pytest.mark.parametrize(
    ("heading", "words"), [("Capacity", "--unit kbit/s"), ("Capacity (packets/slot)", "cannot be")]
)
def test_rates_that_cannot_be_converted_are_refused(heading, words):
    with pytest.raises(ls.InputError, match=words):
        imported(f"from,to,{heading}\nA,B,8\n", "from,to,Rate (kbit/s)\nA,B,2\n", traffic="{0}")


def test_what_networkx_writes_keeps_its_positions_and_loses_only_its_nan():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: [0, 0], 1: [1.5, 2], 2: [float("nan"), 1]}, "pos")
    nx.set_edge_attributes(graph, {(0, 1): 5, (1, 2): float("nan")}, "capacity")
    for content in "\n".join(nx.generate_gml(graph)), nx.node_link_data(graph):
        found = imported(content, capacity={"wireless": 1})
        assert found.scenario.positions == {"0": (0, 0), "1": (1.5, 2)}
        assert list(capacities(found).values()) == [5, 5, 1, 1]


def test_quality_in_percent():
    for table in "from,to,Quality (%)\nA,B,50\n", "from,to,quality\nA,B,50%\n":
        assert capacities(imported(table, quality=True))["A->B"] == Fraction(1, 2)


@pytest.mark.parametrize(
    ("crs", "metres"), [("EPSG:4326", 1112), ("+proj=longlat +datum=WGS84", 1112), ("+proj=utm +datum=WGS84", 0)]
)
def test_the_crs_says_whether_x_and_y_are_degrees(crs, metres):
    nodes = [{"id": "A", "x": 100, "y": 60}, {"id": "B", "x": 100.02, "y": 60}]
    data = {"graph": {"crs": crs}, "nodes": nodes, "edges": [{"source": "A", "target": "B"}]}
    (west, _), (east, _) = imported(data).scenario.positions.values()
    assert round(east - west) == metres


@pytest.mark.parametrize("place", [("here", 8), (91, 8), (0, 0), ([50], 8), ("Infinity", 8)])
def test_a_bad_position_costs_only_itself(place):
    nodes = [{"id": name, "lat": lat, "lon": lon} for name, (lat, lon) in {"A": (50, 8), "B": place}.items()]
    assert imported(netjson(("A", "B"), nodes=nodes)).scenario.positions == {"A": (0, 0)}


@pytest.mark.parametrize(
    "content",
    [
        netjson(("A", "B"), ("A", None), nodes=["A", "B", {"id": None}]),
        graphml('<node id=""/><node id="A"/><node id="B"/><edge source="A" target="B"/><edge source="A" target=""/>'),
        'graph [ node [ id "" ] node [ id A ] node [ id B ] edge [ source A target B ] edge [ source A target "" ] ]',
    ],
)
def test_an_empty_id_costs_only_its_node_and_its_links(content):
    found = imported(content, accept=["nameless-links"])
    assert ([node.id for node in found.scenario.nodes], len(found.scenario.links)) == (["A", "B"], 2)
    assert "empty endpoint" in caveats(found)


CLIENTS = netjson(
    ("G", "A"),
    ("G", "B"),
    ("G", "C"),
    ("G", "D"),
    nodes=[
        {"id": "G", "is_gateway": True},
        {"id": "A", "clients": 3},
        {"id": "B", "clients": ["laptop", "phone"]},
        {"id": "C", "clients": 0},
        *"DE",
    ],
)


@pytest.mark.parametrize(("rate", "rates"), [(None, [3, 2]), ("1/2", [1.5, 1])])
def test_a_nodes_rate_follows_its_attribute(rate, rates):
    found = imported(CLIENTS, traffic="from:gateways", rate_attr="Clients", rate=rate, capacity=GIVEN)
    assert (routes(found), [flow.rate for flow in found.scenario.flows]) == ([("G->A",), ("G->B",)], rates)
    assert found.scenario.caveats == ()  # E has no route, but nothing to receive either.


def test_the_uplink_limits_a_gateway_in_a_map_and_in_a_scenario():
    saved = ls.format_scenario(imported(CLIENTS, capacity=GIVEN).scenario)
    for content, options in (CLIENTS, {"capacity": GIVEN}), (saved, {}):
        scenario = imported(content, uplink=2, traffic="from:internet", rate=1, **options).scenario
        assert scenario.link_by_id["G->internet"].wired
        assert ls.load_factor(scenario).upper == Fraction(5, 2)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLIENTS, {"traffic": "to:G", "rate_attr": "client"}, "did you mean 'clients'"),
        (CLIENTS, {"traffic": "all-pairs", "rate_attr": "clients"}, "to: and from: traffic"),
        (CLIENTS, {"traffic": "to:A,B", "rate_attr": "clients"}, "no other node with anything to send"),
        (CLIENTS, {"traffic": "to:G", "rate_attr": "id"}, "'id' of node 'G' must be a number"),
        (CLIENTS, {"uplink": 0}, "must be positive"),
        (netjson(("A", "B")), {"uplink": 1}, "--gateways A"),
        (netjson(("A", "internet"), nodes=[{"id": "A", "gateway": True}]), {"uplink": 1}, "has one already"),
        (netjson(("A", "B", ("status", "down"))), {}, "no links are left.*--keep-down"),
    ],
)
def test_an_option_that_does_not_fit_says_why(content, options, message):
    with pytest.raises(ls.InputError, match=message):
        imported(content, **options)


@pytest.mark.parametrize(
    ("attribute", "options", "caveat"),
    [
        (("tq", 0.5), {"ignore_quality": True}, "The measured packet loss of 1 link was ignored (--ignore-quality)."),
        (
            ("tq", 0.5),
            {"assume_quality": "90%"},
            "A delivery of 0.9 was assumed for 2 directed wireless links without a measurement (--assume-quality).",
        ),
        (("loss", 3), {"accept": ["unread-numbers"]}, "The values of 'loss' were not read (--accept unread-numbers)."),
    ],
)
def test_a_hopeful_choice_is_a_caveat(attribute, options, caveat):
    found = one_link(attribute, **options)
    assert found.scenario.caveats == (caveat,)
    assert found.account[-1] == f"caveat: {caveat}"


@pytest.mark.parametrize(
    ("about", "costs", "deliveries"),
    [
        ({"metric": "ETX"}, [4, 1], ["1/4", 1]),
        ({"metric": "etx_ffeth"}, [0.1, 2], [1, "1/2"]),
        ({"metric": "TQ"}, [1.25, 2], ["4/5", "1/2"]),
        ({"protocol": "OLSR", "metric": None}, [2048, 1024], ["1/2", 1]),
        ({"protocol": "OLSR", "metric": None}, [4096, 1], ["1/4096", 1]),
        ({"protocol": "OLSR", "metric": None}, [4096, 4096], ["1/4096", "1/4096"]),
        ({"protocol": "olsrv2", "metric": "ff_dat_metric"}, [4, 2], [1, 1]),
    ],
)
def test_an_etx_cost_is_one_over_the_delivery(about, costs, deliveries):
    data = netjson(("A", "B", ("cost", costs[0])), ("B", "C", ("cost", costs[1])), nodes="ABC") | about
    assert [link.delivery for link in imported(data).scenario.links[::2]] == list(map(Fraction, deliveries))


def test_an_etx_and_a_quality_are_never_multiplied():
    data = netjson(("A", "B", ("cost", 4), ("nlq", 0.5), ("lq", 0.5))) | {"metric": "ETX"}
    assert {link.delivery for link in imported(data).scenario.links} == {Fraction(1, 2)}
    assert imported("from;to;ETX\nA;B;2,5\n").scenario.links[0].delivery == Fraction(2, 5)
