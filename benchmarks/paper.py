"""Rerun the experiments of Ji, Joo and Shroff, section 6. It resumes if interrupted.

python benchmarks/paper.py [--slots 1e7] [--output results/paper] [--cluster ADDRESS]
"""

import argparse
from pathlib import Path

from measuring import header, row

import lambdastar as ls

MAX_WEIGHT = ["hq-mws", "plq-mws", "flq-mws", "bp"]
LINE_RATES = ["0.1", "0.2", "0.3", "0.4", "0.45", "0.49", "0.51"]
GRID_RATES = ["0.02", "0.05", "0.1", "0.15", "0.25", "0.3", "0.34", "0.36", "0.38"]
EXPERIMENTS = {
    "line": ("line", MAX_WEIGHT, LINE_RATES, ["0.005"]),
    "line-reversed": ("line-reversed", MAX_WEIGHT, LINE_RATES, ["0.005"]),
    "grid-mws": ("grid", MAX_WEIGHT, GRID_RATES, ["0.05"]),
    "grid-csma": ("grid", ["plq-csma", "flq-csma", "bp"], GRID_RATES[2:], ["0.005"]),
    "epsilon": ("grid", ["flq-csma"], GRID_RATES[2:], ["0", "0.001", "0.005", "0.05"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", default="1e7", help="the length of each run; the paper's is 1e7")
    parser.add_argument("--output", type=Path, default=Path("results/paper"), help="the folder for tables and plots")
    parser.add_argument("--cluster", help="the address of a Dask scheduler")
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    print("Mean delay in slots, by the rate of each flow; * marks a growing backlog, and ? an unclear trend.")
    for name, (example, schedulers, rates, epsilons) in EXPERIMENTS.items():
        table = given.output / f"{name}-{given.slots}.csv"
        grid = {"rates": rates, "epsilons": epsilons, "slots": given.slots, "warmup": 0}
        result = ls.sweep(ls.example(example), schedulers, **grid, output=table, cluster=given.cluster)
        ls.plot_sweep(result, table.with_suffix(".png"))
        curves: dict[str, list[str]] = {}
        for run in result.rows:
            mark = {"growing": "*", "inconclusive": "?", "steady": ""}[run.trend]
            delay = run.mean_delay or 0
            cell = f"{delay:,.0f}" if delay >= 100 else f"{delay:.1f}"
            curves.setdefault(f"ε = {run.epsilon:g}" if len(epsilons) > 1 else run.scheduler, []).append(cell + mark)
        print()
        header(name, *rates)
        for curve, cells in curves.items():
            row(curve, *cells)


if __name__ == "__main__":
    main()
