"""Each analysis logs its stages, with what they achieved."""

import logging

import cases
import pytest

import lambdastar as ls

PAIR = cases.clique(["1/5", "3/10"], epsilon="1/10")
STATE = {"shadow": {"a": 1}}


@pytest.mark.parametrize(
    ("analysis", "lines"),
    [
        (
            lambda: ls.rank(ls.example("algorithm-2"), "printed"),
            [
                "succession graph: 9 links, no flow-loop; flow-paths: 6",
                "printed ranking: ",
                "monotonicity: 2 violations",
            ],
        ),
        (lambda: ls.repair(ls.example("grid")), ["original routes: load at most 0.81", "rerouting: "]),
        (
            lambda: ls.drift(PAIR, state=STATE),
            ["drift at the state: -0.78", "margin: 0.225", "emptying time: at most 40/9"],
        ),
        (
            lambda: ls.fluid(PAIR, state=STATE, until=10, residuals=True),
            ["integration: ", "integration with the step doubled: a change of", "residuals: the largest is"],
        ),
        (
            lambda: ls.csma(PAIR, state=STATE, weight="x", matrix=True),
            ["transition matrix: 3 states", "stationary law: over 3 schedules", "Lemma 6: Q_B is 70", "Lemma 7: "],
        ),
    ],
    ids=["rank", "repair", "drift", "fluid", "csma"],
)
def test_stages_are_logged(analysis, lines, caplog):
    with caplog.at_level(logging.INFO, logger="lambdastar"):
        analysis()
    assert [line for line in lines if not any(message.startswith(line) for message in caplog.messages)] == []
