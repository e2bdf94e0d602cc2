"""Run the benchmarks, or those named, and print their tables as Markdown. Keep the machine otherwise idle.

LAMBDASTAR_CORPUS=path/to/corpus python benchmarks/run.py [NAME ...]
"""

import platform
import sys

import bench_best_routes
import bench_changing
import bench_edges
import bench_experiments
import bench_failures
import bench_files
import bench_frames
import bench_hard
import bench_kit
import bench_meshes
import bench_plans
import bench_radios
import bench_report
import bench_routes
import bench_simulator
import bench_solver
import bench_speed
import bench_trend
from measuring import NoCorpusError

BENCHMARKS = {
    "main-job": bench_meshes.main_job,
    "start-up": bench_meshes.start_up,
    "peers": bench_solver.peers,
    "dimacs": bench_solver.dimacs,
    "hard": bench_hard.hard,
    "dense": bench_hard.dense,
    "pools": bench_radios.pools,
    "sinr": bench_radios.sinr,
    "lattices": bench_solver.lattices,
    "geometric": bench_solver.geometric,
    "ranking": bench_routes.ranking,
    "repair": bench_routes.repair,
    "frame-trees": bench_frames.trees,
    "frame-fields": bench_frames.fields,
    "changing": bench_changing.changing,
    "plans": bench_plans.plans,
    "failures": bench_failures.every_link,
    "route": bench_best_routes.main_meshes,
    "route-meshes": bench_best_routes.other_meshes,
    "route-grids": bench_best_routes.grids,
    "route-zoo": bench_best_routes.zoo,
    "route-plain": bench_best_routes.beside_plain,
    "route-loop-free": bench_best_routes.loop_free,
    "certificates": bench_routes.certificates,
    "simulator": bench_simulator.against_matching,
    "simulator-meshes": bench_speed.all_schedulers,
    "first-use": bench_speed.first_use,
    "ps-and-adaptive": bench_speed.proportional_and_adaptive,
    "policies": bench_speed.policies,
    "keeps-up": bench_simulator.calibration,
    "coverage": bench_experiments.coverage,
    "thresholds": bench_experiments.thresholds,
    "conformance": bench_kit.conformance,
    "planted-bugs": bench_kit.planted,
    "unstable-loop": bench_trend.unstable_loop,
    "trend": bench_trend.stable_runs,
    "shortfall": bench_kit.shortfall,
    "fluid": bench_meshes.fluid,
    "files": bench_files.scaling,
    "limits": bench_files.refusals,
    "report": bench_report.report,
    "zoom": bench_report.zoom,
    "time-limits": bench_edges.time_limits,
    "ctrl-c": bench_edges.ctrl_c,
    "short-routes": bench_edges.short_routes,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join(BENCHMARKS)}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n## {name}\n", flush=True)
        try:
            BENCHMARKS[name]()
        except NoCorpusError:
            print("Skipped: set LAMBDASTAR_CORPUS to the folder with mesh/, zoo/ and dimacs/.")
