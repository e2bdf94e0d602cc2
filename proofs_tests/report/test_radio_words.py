"""The text and the pictures name radios, channels, loss and summed interference as the cause."""

import html
from dataclasses import replace

import pytest

import lambdastar as ls

CAUSES = {
    "radios": "The one radio of B, shared by 2 links",
    "channel-pool": "The two channels, shared by 3 links",
    "lossy": "A->B has the lowest delivery, 0.5",
    "sinr": "the interference of all senders on a channel adds up",
}


@pytest.mark.parametrize("name", CAUSES)
@pytest.mark.parametrize("command", ["capacity", "check", "allocate", "region"])
def test_each_command_names_the_cause(cli, command, name):
    assert CAUSES[name] in cli(command, f"example:{name}").text


def test_the_report_names_the_cause_and_the_upgrade():
    page = html.unescape(ls.html_report(ls.example("channel-pool")))
    assert CAUSES["channel-pool"] in page
    assert "Another channel (--channels 3) gives load 0.6." in page
    assert "The CSMA schedulers need conflicts between pairs" in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("radios", "Another radio at B gives load 0.9."),
        ("radios --radios 2", "Link A->B alone, of capacity 1."),
        ("triangle --channels 16", "with one radio each: an odd set"),
        ("lossy --interference none", "Link A->B alone, of capacity 1 and delivery 0.5."),
        ("channel-pool", "Nothing is gained by another radio at any one node."),
    ],
)
def test_capacity_says_what_would_help(cli, arguments, words):
    assert words in cli("capacity", *f"example:{arguments}".split()).text


def test_csma_exits_with_2_unless_conflicts_are_between_pairs(cli):
    statuses = {name: cli("csma", f"example:{name}", "--probability", "1/2").status for name in CAUSES}
    assert statuses == {"radios": 0, "channel-pool": 2, "lossy": 0, "sinr": 2}


def test_the_pictures_show_channels_and_the_scarce_resource():
    result = ls.load_factor(ls.example("channel-pool"))
    axes = ls.plot_schedule(result).axes[0]
    rows, shown = [label.get_text() for label in axes.get_yticklabels()], {}
    for text in axes.texts:
        shown.setdefault(rows[text.get_position()[1]], []).append(int(text.get_text()))
    assert shown == {link: list(channels) for link, channels in result.channel_plan.items()}
    assert ls.plot_network(result).legends[0].texts[0].get_text() == "bottleneck: the two channels"


def test_a_link_that_cannot_be_heard_does_not_spoil_the_conflict_picture():
    scenario = ls.example("sinr")
    scenario = replace(scenario, links=[*scenario.links, ls.Link("mute", "a", "b"), ls.Link("bare")])
    assert "even as a pair" in ls.plot_network(scenario).axes[0].get_title(loc="left")
