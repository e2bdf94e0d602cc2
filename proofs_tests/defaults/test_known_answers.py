"""Small files on which a hopeful default would give a wrong first line. Each answer was worked out from the file."""

import json
import shlex
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar import testing

GATEWAYS = "--capacity wifi=50 --traffic from:gateways --rate 10"
TUNNEL = "--capacity wifi=500 --unit Mbit/s --traffic from:gateways --rate 200"
TYPES = "--capacity wireless=1 --capacity wired=1000 --traffic from:G --rate 1"


@pytest.fixture
def run(cli, folder):
    shutil.copytree(Path(__file__).with_name("inputs"), folder, dirs_exist_ok=True)
    return lambda command, **options: cli(*shlex.split(command), **options)


def imported(run, file, options):
    return run(f"import {file} --interference 2-hop {options} -o net.yaml")


def checked(run, arguments="net.yaml"):
    """The verdict, the load and the flows that are cut off, once the status and the evidence are seen to fit."""
    done = run(f"check {arguments} --json")
    result = json.loads(done.out)
    assert done.status == (result["verdict"] != "guaranteed")
    assert ls.verify(result, arguments.split()[0])
    return result["verdict"], Fraction(result["capacity"]["load"]["upper"]), len(result["cut_off"])


@pytest.mark.parametrize(
    ("file", "options", "verdict", "load", "cut_off"),
    [
        ("weak-links.json", GATEWAYS, "overloaded", "2.4", 0),
        ("weak-links.json", f"{GATEWAYS} --ignore-quality", "guaranteed", "0.6", 0),
        ("etx.json", "--capacity wireless=50 --traffic from:G --rate 10", "overloaded", "2.4", 0),
        ("unmeasured.csv", "--traffic from:G --rate 0.19 --assume-quality 0.5", "overloaded", "1.14", 0),
        ("unmeasured.csv", "--traffic from:G --rate 0.19 --assume-quality 0", "not-guaranteed", "0.38", 1),
        ("heard-one-way.csv", "--traffic from:G --rate 0.1", "not-guaranteed", "1/9", 1),
        ("heard-one-way.csv", "--traffic from:G --rate 0.1 --undirected", "guaranteed", "1/3", 0),
        ("island.json", GATEWAYS, "not-guaranteed", "0.2", 2),
        ("island.json", f"{GATEWAYS} --reachable-only", "guaranteed", "0.2", 0),
        ("own-uplink.json", f"{GATEWAYS} --capacity wired=100", "guaranteed", "0.2", 0),
        ("tunnel.json", f"{TUNNEL} --capacity vpn=100", "overloaded", "4", 0),
        ("some-measured.csv", "--capacity wifi=50 --traffic from:G --rate 10", "overloaded", "5.2", 0),
        ("odd-types.csv", f"{TYPES} --wireless-types IAB --wireless-types terragraph", "overloaded", "3", 0),
        ("odd-types.csv", f"{TYPES} --wired-types IAB,terragraph", "guaranteed", "0.002", 0),
        ("planned.csv", "--traffic from:G --rate 0.4", "overloaded", "1.2", 0),
        ("blank-channel.csv", "--traffic from:G --rate 0.4 --channel-attr none", "overloaded", "1.2", 0),
        ("slow-shortcut.csv", "--traffic from:G --rate 10", "guaranteed", "0.3", 0),
    ],
)
def test_an_import_and_its_verdict(run, file, options, verdict, load, cut_off):
    assert imported(run, file, options).status == 0
    assert checked(run) == (verdict, Fraction(load), cut_off)
    is_hopeful_choice = any(flag in options for flag in ("--ignore-quality", "--assume-quality 0.", "--reachable-only"))
    assert bool(ls.read_scenario("net.yaml").caveats) == is_hopeful_choice


@pytest.mark.parametrize(
    ("file", "options", "names"),
    [
        ("unmeasured.csv", "--traffic from:G --rate 0.19", ["--assume-quality", "A->B"]),
        ("unmeasured.csv", "--traffic one-hop", ["--assume-quality"]),
        ("tunnel.json", TUNNEL, ["--capacity vpn="]),
        ("odd-types.csv", TYPES, ["IAB", "terragraph", "--wireless-types", "--wired-types"]),
        ("blank-channel.csv", "--traffic from:G --rate 0.4", ["A->B", "--channel-attr none"]),
        ("slow-shortcut.csv", "--traffic from:gateways", ["--gateways"]),
        ("planned.csv", "--unit Mbit/s", ["--capacity untyped="]),
    ],
)
def test_a_refusal_names_options_that_work_when_pasted(run, file, options, names):
    refusal = imported(run, file, options)
    assert refusal.status == 2 and not Path("net.yaml").exists()
    assert [name for name in names if name not in refusal.err] == []
    assert imported(run, file, f"{options} {refusal.err.splitlines()[-1]}").status == 0


def test_one_refusal_has_every_question_even_those_that_an_answer_raises(run):
    rows = ["G,Mill,wifi,up,36,0.9,20", 'Mill,mill,"IAB, v2",up,,,', "Mill,B,fibre,on hold,,,", "B,G,wifi,up,36,1,"]
    Path("all.csv").write_text("\n".join(["from,to,type,status,channel,pdr,capacity", *rows]))
    job = "import all.csv --traffic from:G,gateways --rate 1"
    refusal = run(job)
    pasted = shlex.split(refusal.err.splitlines()[-1])
    options = "--interference --down-statuses --wireless-types --channel-attr --accept --capacity --gateways"
    assert {word for word in pasted if word.startswith("--")} == {*options.split(), "--assume-quality"}
    assert run(f"{job} {shlex.join(pasted)}").status == 0


def test_the_first_line_says_how_many_are_cut_off_and_what_load_the_rest_has(run):
    imported(run, "island.json", GATEWAYS)
    assert (
        run("check net.yaml").out.splitlines()[0] == "Not guaranteed: 2 of 3 flows are cut off. The rest has load 0.2."
    )
    assert run("check net.yaml --scale 9").out.startswith("Overloaded on these routes, and 2 of 3 flows are cut off.")
    done = run("check net.yaml --fail G")
    assert (done.status, done.out.splitlines()[0]) == (1, "Not guaranteed: all 3 flows are cut off.")
    assert (run("failures net.yaml --fail G").status, run("report net.yaml --fail G -o page.html").status) == (1, 0)
    for assertion in (testing.assert_guaranteed, testing.assert_load_below, testing.assert_keeps_up):
        with pytest.raises(AssertionError, match="are cut off"):
            assertion(ls.read_scenario("net.yaml"))


def test_a_missing_gateway_is_added_and_a_listed_link_is_not_doubled(run):
    data = json.loads(Path("own-uplink.json").read_text())
    Path("lacking.json").write_text(json.dumps(data | {"nodes": data["nodes"][1:]}))
    data["links"].append({"source": "A", "target": "G", "type": "vpn"})
    Path("listed.json").write_text(json.dumps(data))
    for file in ("lacking.json", "listed.json"):
        imported(run, file, f"{GATEWAYS} --capacity wired=100")
        assert checked(run) == ("guaranteed", Fraction("0.2"), 0) and len(ls.read_scenario("net.yaml").links) == 4


def case_without(run, node):
    done = run("failures net.yaml --of nodes --json")
    assert done.status == 1
    return next(case for case in json.loads(done.out)["failures"] if case["failed"] == node)


def test_flows_do_not_go_with_their_only_gateway(run):
    imported(run, "one-gateway.json", GATEWAYS)
    assert (len(case_without(run, "G")["cut_off"]), case_without(run, "G")["ended"]) == (2, [])
    assert len(case_without(run, "B")["ended"]) == 1


def test_flows_move_to_another_gateway(run):
    imported(run, "two-gateways.json", f"{GATEWAYS} --rate 20")
    case = case_without(run, "G")
    assert (case["verdict"], case["load"]["upper"], case["cut_off"]) == ("overloaded", "6/5", [])
    assert "overloaded on these routes" in run("failures net.yaml --of nodes").text


def test_route_chooses_among_gateways_and_an_overload_points_to_it(run):
    imported(run, "two-gateways.json", f"{GATEWAYS} --interference none --rate 20")
    narrow = "net.yaml --set-capacity G->A=1"
    assert "'lambdastar route" in run(f"check {narrow}").text and "'lambdastar route" in run(f"failures {narrow}").text
    assert "'lambdastar route" not in run(f"check {narrow} --fail H").text
    best = json.loads(run(f"route {narrow} --json").out)
    assert (best["load"]["upper"], best["optimal"]) == ("40/51", True) and ls.verify(best, "net.yaml")


def test_the_ends_of_a_failed_link_still_disturb_each_other(run):
    assert checked(run, "ladder.yaml --fail B->C") == ("overloaded", Fraction("1.2"), 0)


def test_a_path_loss_holds_both_ways(run):
    assert checked(run, "one-way-loss.yaml") == ("overloaded", Fraction("1.4"), 0)


def test_a_radio_that_must_retune_is_named(run):
    Path("two.csv").write_text("from,to,channel\nA,B,1\nB,C,6\n")
    for radios in (1, 2):
        imported(run, "two.csv", f"--radios {radios} --traffic to:C --rate 0.4")
        assert ("B must retune between the fixed channels 1, 6" in run("check net.yaml").text) == (radios == 1)


def test_check_speaks_of_the_csma_that_simulate_runs(run):
    verdict = json.loads(run("check example:line --scheduler plq-csma --json").out)
    simulated = json.loads(run("simulate example:line --scheduler plq-csma --slots 10 --engine reference --json").out)
    assert all(verdict["options"][key] == simulated["options"][key] for key in ("weight", "window"))
    assert (verdict["verdict"], verdict["reasons"]) == ("not-guaranteed", ["weight-class"])
    assert run("check example:line --scheduler plq-csma --weight x^0.5").status == 0


def test_import_converts_a_scenario_to_another_unit(run):
    scenario = ls.parse_scenario(run("import kbit.yaml --unit Mbit/s").out)
    assert (scenario.unit, scenario.links[0].capacity, scenario.flows[0].rate) == ("Mbit/s", 2, Fraction("0.9"))
    assert "cannot be converted" in run("import kbit.yaml --unit packets/slot").err


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("allocate kbit.yaml --set-capacity A->B=1 -o", "kbit.yaml"),
        ("allocate - --set-capacity A->B=1 -o", "kbit.yaml"),
        ("route kbit.yaml --scale 0.5 -o", "kbit.yaml"),
        ("allocate kbit.yaml -o", "planned.csv"),
        ("import etx.json --interference none -o", "island.json"),
        ("allocate kbit.yaml --csv", "planned.csv"),
        ("capacity kbit.yaml --frame 99 -o", "planned.csv"),
        ("report kbit.yaml -o", "ladder.yaml"),
        ("sweep example:relay --loads 0.5 --slots 9 --jobs 1 -o", "planned.csv"),
    ],
)
def test_a_file_is_replaced_only_by_force(run, command, file):
    before, piped = Path(file).read_text(), Path("kbit.yaml").read_text()
    assert (run(f"{command} {file}", stdin=piped).status, Path(file).read_text()) == (2, before)
    assert run(f"{command} {file} --force", stdin=piped).status == 0 and Path(file).read_text() != before
    if file != "kbit.yaml":  # Now it is of the command's own kind.
        assert run(f"{command} {file}").status == 0


def test_what_people_share_holds_no_meta_and_a_scenario_keeps_it(run):
    def secrets_in(text):
        return [secret for secret in secrets if secret in text]

    scenario = ls.read_scenario("contacts.yaml")
    owners = (scenario, *scenario.nodes, *scenario.links, *scenario.flows)
    secrets = [str(value) for owner in owners if owner.meta for value in owner.meta.values()]
    assert secrets and secrets_in(run("allocate contacts.yaml -o -").out) == secrets
    assert secrets_in(run("report contacts.yaml -o -").out) == []
    for command in ("check", "capacity", "allocate", "route", "repair", "rank", "region", "failures", "drift"):
        assert secrets_in(run(f"{command} contacts.yaml --json").out) == []


@pytest.mark.parametrize("command", ["failures", "report -o -"])
def test_other_verdicts_take_the_weight_too(run, command):
    asked = f"{command} example:relay --scheduler plq-csma"
    assert "weight-class" in run(asked).out and "weight-class" not in run(f"{asked} --weight x").out


def test_a_capacity_on_a_link_that_is_down_still_sets_the_scale(run):
    Path("down.csv").write_text("from,to,status,capacity\nG,A,up,\nG,B,down,0.1\n")
    assert "--capacity untyped=" in imported(run, "down.csv", "--traffic one-hop").err
