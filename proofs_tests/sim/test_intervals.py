"""Warm-up, replications, and what a sweep's seeds show together."""

import json
from dataclasses import replace
from statistics import fmean

import cases
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lambdastar as ls

RELAY = ls.example("relay")


def queue(rate):
    return cases.bare([["a"]], rate)


def students_interval(values):
    return tuple(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_a_warm_up_leaves_out_its_slots_and_the_packets_born_in_them(engine):
    settings = {"state": {"data": {"video": {"A->B": 3}}}, "seed": 2}
    simulator = ls.Simulator(RELAY, **settings)
    waiting, slots = [], []
    for _ in range(900):
        waiting.append(sum(simulator.backlog.values()))
        slots.append(simulator.step())
    late = [(slot.number - each.born, each.flow) for slot in slots for each in slot.delivered if each.born > 300]
    whole, run = (ls.simulate(RELAY, slots=900, warmup=warmup, engine=engine, **settings) for warmup in (0, 300))
    assert run.mean_delay == pytest.approx(fmean(delay for delay, _ in late))
    assert run.delay_percentiles["50"] == sorted(late)[(len(late) - 1) // 2][0]
    for flow, figures in run.flows.items():
        own = [delay for delay, name in late if name == flow]
        assert (figures.mean_delay, figures.max_delay) == (pytest.approx(fmean(own)), max(own))
    assert run.throughput == pytest.approx(fmean(len(slot.delivered) for slot in slots[300:]))
    assert run.mean_backlog == pytest.approx(fmean(waiting[300:]))
    assert sum(link.mean_backlog for link in run.links.values()) == pytest.approx(run.mean_backlog)
    assert (run.warmup, run.delivered, run.series) == (300, whole.delivered, whole.series)


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_a_warm_up_that_is_found_gives_the_figures_of_the_same_one_given(engine):
    settings = {"slots": 1999, "state": {"data": {"f1": {"a": 200}}}, "engine": engine}
    found = ls.simulate(queue("0.5"), "mws", **settings)
    assert 350 < found.warmup < 700  # The queue drains at half a packet a slot.
    assert replace(found, options={}) == replace(
        ls.simulate(queue("0.5"), "mws", warmup=found.warmup, **settings), options={}
    )


def test_a_queue_that_starts_full_has_its_true_delay():
    """Poisson arrivals at rate 0.95 wait 1 + 0.95 ÷ (2 × 0.05) slots. At 94%, under 7 of 10 is a chance of 1 in 500."""
    full = {"slots": 200_000, "state": {"data": {"f1": {"a": 3000}}}, "replications": 10}
    results = [ls.simulate(queue("0.95"), "mws", seed=seed, **full) for seed in range(0, 100, 10)]
    intervals = [result.mean_delay_interval for result in results if result.trend == "steady"]
    assert sum(low <= 10.5 <= high for low, high in intervals) >= 7
    assert fmean(result.mean_delay for result in results) == pytest.approx(10.5, rel=0.03)
    assert all(45_000 < run.warmup <= 100_000 for result in results for run in result.replications)


@pytest.mark.parametrize(
    "settings",
    [{"slots": 30_000}, {"slots": 100_000}, {"slots": 200_000, "warmup": 0}, {"slots": 200_000, "warmup": 40_000}],
)
def test_a_run_that_is_still_draining_is_inconclusive_and_has_no_interval(settings):
    for replications in (None, 3):
        run = ls.simulate(
            queue("0.95"), "mws", state={"data": {"f1": {"a": 3000}}}, replications=replications, **settings
        )
        assert (run.trend, run.mean_delay_interval) == ("inconclusive", None)
        assert "still draining" in " ".join(ls.explain(run).split())


def test_a_long_queue_that_loses_only_a_few_percent_is_not_steady():
    run = ls.simulate(queue("0.95"), "mws", state={"data": {"f1": {"a": 50_000}}})
    assert run.backlog > 44_000 and (run.trend, run.mean_delay_interval) == ("inconclusive", None)


def test_a_run_that_is_still_filling_is_inconclusive():
    run = ls.simulate(ls.adjust(ls.example("grid"), load="0.9"), "flq-csma", slots=20_000, replications=2)
    assert (run.trend, run.mean_delay_interval) == ("inconclusive", None)


def test_a_growing_backlog_has_no_delay_in_any_text_summary_or_plot():
    run = ls.simulate(queue("1.5"), "bp", slots=3000, replications=2)
    assert run.trend == "growing" and run.mean_delay_interval is None
    assert "delay" not in (ls.explain(run) + repr(run)).replace("no mean delay", "").lower()
    runs = ls.sweep(queue(1), ["bp", "mws"], loads=["0.5", "1.5"], seeds=2, slots=3000, jobs=1)
    assert [point.mean_delay is None for point in runs.summary()] == [False, True, False, True]
    assert [gap.difference is None for gap in runs.differences()] == [False, True]
    assert {row.mean_delay_low for row in runs.rows if row.trend == "growing"} == {None}
    drawn = [height for line in ls.plot_sweep(runs).axes[0].lines for height in line.get_ydata()]
    assert 1.3 < np.nanmax(drawn) < 2


def test_a_warm_up_must_leave_something(cli):
    for command in ("simulate", "sweep --loads 0.5 -o s.csv"):
        done = cli(*command.split(), "example:relay", "--slots", 100, "--warmup", 100)
        assert done.status == 2 and "leaves nothing" in done.err


def test_replications_are_the_runs_of_the_next_seeds():
    runs = [ls.simulate(RELAY, slots=2000, seed=seed) for seed in range(5, 11)]
    result = ls.simulate(RELAY, slots=2000, seed=5, replications=6)
    delays = [run.mean_delay for run in runs]
    assert list(result.replications) == runs
    assert (result.mean_delay, *result.mean_delay_interval) == pytest.approx(
        (fmean(delays), *students_interval(delays))
    )
    first, together = runs[0].to_dict(), result.to_dict()
    changed = {key for key in together if together[key] != first.get(key)}
    assert changed - {"trend"} == {"options", "mean_delay", "mean_delay_interval", "replications"}
    assert [each["mean_delay"] for each in together["replications"]] == delays


def test_runs_that_agree_by_chance_get_the_width_that_their_own_batches_show():
    results = [ls.simulate(queue("0.5"), "mws", slots=5000, seed=3 * number, replications=3) for number in range(12)]
    ratios = []
    for result in results:
        low, high = students_interval([run.mean_delay for run in result.replications])
        ratios.append((result.mean_delay_interval[1] - result.mean_delay) / ((high - low) / 2))
    assert min(ratios) == pytest.approx(1) and max(ratios) > 1.5


def test_the_trend_of_replications_is_the_worst():
    result = ls.simulate(cases.bare([["a"]], "1.02"), "bp", slots=4000, replications=4)
    trends = [run.trend for run in result.replications]
    assert trends[0] != "growing" == result.trend and "growing" in trends


@pytest.mark.parametrize(
    ("options", "offered"),
    [("", False), ("--replications 1", False), ("--replications 3", True), ("--scheduler bp", True)],
)
def test_an_interval_is_written_only_where_it_holds(cli, options, offered):
    arguments = ["simulate", "example:relay", "--slots", 5000, *options.split()]
    assert ("95%" in cli(*arguments).out) == offered
    assert (json.loads(cli(*arguments, "--json").out)["mean_delay_interval"] is not None) == offered


def test_seeds_that_share_their_arrivals_are_pointed_out():
    assert "same arrivals" in ls.simulate(RELAY, slots=99, arrivals="periodic", replications=2).warnings[0]


def test_a_trace_is_judged_while_it_lasts(cli, folder):
    ls.write_scenario(cases.bare([["a"]], "0.5"), "link.yaml")
    (folder / "trace.csv").write_text("slot,f1\n" + "".join(f"{slot},3\n" for slot in range(1, 2001)))
    done = cli("simulate", "link.yaml", "--scheduler", "bp", "--arrivals", "trace.csv", "--slots", "1e5")
    assert "ends in slot 2,000 of 100,000" in done.err and "is growing up to slot 2,000" in done.text
    link = ls.read_scenario("link.yaml")
    assert ls.simulate(link, "bp", arrivals="trace.csv").slots == 2000
    assert ls.simulate(link, "bp", arrivals={"f1": [3] * 100}).trend == "inconclusive"
    assert ls.simulate(link, "bp", arrivals={"f1": [1, 0] * 500}, slots=1000).warnings == ()
    with pytest.warns(UserWarning, match="trace is shorter"):
        ls.scaled_trajectory(link, state={}, until=2, scale=10, arrivals={"f1": [1]})


@pytest.fixture(scope="module")
def runs():
    return ls.sweep(RELAY, ["flq-mws", "bp"], loads=["0.5", "0.3"], seeds=8, slots=3000, jobs=1)


def column(runs, scheduler, load, figure="mean_delay"):
    return [getattr(row, figure) for row in runs.rows if (row.scheduler, row.load) == (scheduler, load)]


def test_a_summary_has_students_interval_across_the_seeds(runs):
    assert [(point.scheduler, point.load, point.seeds) for point in runs.summary()] == [
        (scheduler, load, 8) for scheduler in ("flq-mws", "bp") for load in (0.5, 0.3)
    ]
    for point in runs.summary():
        delays = column(runs, point.scheduler, point.load)
        found = point.mean_delay, point.mean_delay_low, point.mean_delay_high
        assert found == pytest.approx((fmean(delays), *students_interval(delays)))
    (alone,) = ls.sweep(RELAY, "bp", loads=["0.5"], slots=3000, jobs=1).summary()
    assert (alone.mean_delay, alone.mean_delay_low) == (column(runs, "bp", 0.5)[0], None)


@pytest.mark.parametrize("figure", ["mean_delay", "throughput"])
def test_differences_are_paired_by_seed(runs, figure):
    gaps = runs.differences("bp", figure)
    assert [(gap.scheduler, gap.load) for gap in gaps] == [("flq-mws", 0.5), ("flq-mws", 0.3)]
    for gap in gaps:
        paired = stats.ttest_rel(column(runs, "flq-mws", gap.load, figure), column(runs, "bp", gap.load, figure))
        assert (gap.low, gap.high) == pytest.approx(tuple(paired.confidence_interval()))
    with pytest.raises(ls.InputError, match="did you mean 'bp'"):
        runs.differences("bpp")


def bars(axes):
    return sorted((line.get_xdata()[0], *line.get_ydata()) for line in axes.lines if line.get_marker() == "_")


def test_the_picture_has_the_intervals_of_the_summary_and_of_the_differences(runs):
    top, bottom = ls.plot_sweep([*runs.rows, *runs.rows]).axes
    assert bars(top) == sorted((each.load, each.mean_delay_low, each.mean_delay_high) for each in runs.summary())
    assert bars(bottom) == sorted((gap.load, gap.low, gap.high) for gap in runs.differences())


def test_the_plots_draw_on_a_users_axes(runs):
    figure = Figure()
    left, middle, right = figure.subplots(1, 3)
    assert ls.plot_sweep(runs, figure="throughput", ax=left) is figure
    assert ls.plot_sweep(runs, against="bp", ax=middle) is figure
    assert ls.plot_backlog(ls.simulate(RELAY, slots=50), ax=right) is figure
    assert list(left.lines[0].get_ydata()) == [fmean(column(runs, "flq-mws", k, "throughput")) for k in (0.3, 0.5)]
    assert bars(middle) == sorted((gap.load, gap.low, gap.high) for gap in runs.differences("bp"))
    assert (len(figure.axes), figure.legends, len(right.get_legend().texts)) == (3, [], 2)


def test_the_command_prints_the_summary(cli, runs):
    arguments = "sweep example:relay --schedulers flq-mws,bp --loads 0.5,0.3 --seeds 8 --slots 3000 --jobs 1 -o s.csv"
    text, point, gap = cli(*arguments.split()).text, runs.summary()[0], runs.differences()[0]
    assert f"{point.mean_delay:.4g} {point.mean_delay_low:.4g} to {point.mean_delay_high:.4g}" in text
    assert f"{gap.difference:.4g} {gap.low:.4g} to {gap.high:.4g} shorter" in text
