"""Links that fade and traffic that peaks, on the large community meshes."""

import json
import random
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from measuring import LAMBDASTAR, header, imported, meshes, process, row, scratch

import lambdastar as ls


def _cases(plain: ls.Scenario) -> Iterator[tuple[str, ls.Scenario]]:
    """In a state, each wireless link has half its capacity with a chance of a fifth. A peak is three times the rate."""
    draw = random.Random(0)
    wireless = [link for link in plain.links if not link.wired and link.usable and link.source < link.target]
    states = [
        ls.JointState(f"s{number}", "1/100", {link.id: link.capacity / 2 for link in wireless if draw.random() < 0.2})
        for number in range(100)
    ]
    for fading in ("slow", "fast"):
        yield f"100 states, {fading}", replace(plain, states=states, fading=fading)
    for most in (1, 3, 10, 30):
        yield (
            f"Γ = {most}",
            replace(plain, flows=[replace(flow, peak=3 * flow.rate) for flow in plain.flows], at_peak=most),
        )
    for chance in (Fraction(1, 100), Fraction(1, 10)):
        levels = {
            link.id: [ls.Level(link.capacity, 1 - chance), ls.Level(link.capacity / 2, chance)] for link in wireless
        }
        links = [replace(link, levels=levels.get(link.id, ())) for link in plain.links]
        yield f"each link halves for {float(chance):.0%}", replace(plain, links=links)


def _bounds(bounds: dict[str, str] | None) -> str:
    return (
        "" if bounds is None else " to ".join(dict.fromkeys(f"{float(Fraction(each)):.6f}" for each in bounds.values()))
    )


def changing() -> None:
    """Whole processes of `capacity`, under 2-hop, with traffic to and from three gateways at load 0.8."""
    header("mesh", "case", "seconds", "MB", "exact", "load", "availability", "verify, s")
    for town in ("leipzig", "stuttgart"):
        for name, scenario in _cases(ls.adjust(imported(meshes()[town], "2-hop", "gateways"), load="0.8")):
            with scratch() as folder:
                ls.write_scenario(scenario, folder / "net.json")
                run = process(LAMBDASTAR, "capacity", folder / "net.json", "--json")
            result, checked = json.loads(run.output), process(LAMBDASTAR, "verify", "-", given=run.output)
            figures = _bounds(result["load"]), _bounds(result["availability"])
            row(
                town,
                name,
                run.seconds,
                run.megabytes,
                not run.status,
                *figures,
                checked.status == 0 and checked.seconds,
            )
