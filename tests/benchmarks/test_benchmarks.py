"""The benchmarks' own arithmetic and plumbing. No test here depends on a time."""

import sys
import types

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.__main__ import main, parse, report
from benchmarks.chains import OurChains, integrated_time
from benchmarks.leapfrog import leapfrog_chains
from benchmarks.peer import YARDSTICK_SECONDS, Peer, recorded, require_agreement
from benchmarks.processes import run_command
from benchmarks.rows import Row
from benchmarks.timing import race
from learnifold import HmcSettings, Hubbard, Lattice
from learnifold.analysis import Estimate
from learnifold.analysis.power import chain_mean
from learnifold.contours.shift import ConstantShift
from learnifold.parallel import set_threads


def test_a_race_gives_the_time_per_item_without_the_first_call():
    now = [0.0]

    def work(seconds, items):
        costs = iter([1000.0])

        def run():
            now[0] += next(costs, seconds)
            return items

        return run

    fast, slow = race([work(1, 8), work(3, 2)], seconds=20, rounds=4, clock=lambda: now[0])
    assert (fast.seconds, slow.seconds, slow.over(fast).value) == pytest.approx((1 / 8, 3 / 2, 12))


def test_a_recorded_time_counts_as_that_share_of_the_yardstick():
    assert recorded(YARDSTICK_SECONDS / 4)() == pytest.approx(4)


@pytest.mark.parametrize(
    ("value", "target", "is_met"),
    [
        (3.1, {"low": 3}, True),
        (2.9, {"low": 3}, False),
        (1.3, {"high": 1, "slack": 2}, True),
        (1.5, {"high": 1, "slack": 2}, False),
        (np.nan, {"low": 3}, False),
        (5, {}, None),
    ],
)
def test_a_row_is_judged_by_its_target(value, target, is_met):
    assert Row("row", Estimate(value, 0.2), "×", **target).is_met is is_met


def test_the_report_names_what_was_missed(capsys):
    rows = [Row(name, Estimate(value, 0.1), "×", low=3) for name, value in (("quick", 4), ("slow", 2))]
    report({"part": lambda peer, effort: iter(rows)}, Peer(None), 1)
    assert capsys.readouterr().out.endswith("1 of 2 targets met.\nMissed: part: slow\n")


def test_an_unrelated_package_named_isle_leaves_the_recorded_times(monkeypatch):
    monkeypatch.setitem(sys.modules, "isle", types.ModuleType("isle"))
    assert "recorded times" in Peer.find().describe()


def test_programs_that_disagree_are_not_compared():
    with pytest.raises(RuntimeError, match="gradient differs"):
        require_agreement("gradient", np.zeros(2), np.array([0, np.nan]))


def test_the_autocorrelation_time_of_a_known_process():
    series = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(1000, 16)), axis=0)
    tau = integrated_time(series)
    assert abs(tau.value - 2) < 3 * tau.error < 0.6


def test_the_leapfrog_samples_what_our_sampler_does():
    model = Hubbard(Lattice.named("triangle"), 2, 2, 8)
    ours = OurChains(model, ConstantShift(), HmcSettings(thermalization=32), sweeps=200)
    ours()
    theirs = leapfrog_chains(model, ours.state.x, steps=3, sweeps=200)
    assert 0.6 < theirs.acceptance < 0.95
    for first, second in (
        (ours.record.power, theirs.power),
        (chain_mean(ours.record.real_action), chain_mean(theirs.real_action)),
    ):
        error = np.hypot(first.error, second.error)
        assert abs(first.value - second.value) < 4 * error < 0.05 * abs(first.value)


def test_a_command_that_fails_unexpectedly_is_not_timed():
    with pytest.raises(RuntimeError, match="beta must be"):
        run_command(["sample", "beta=-1"])


def test_one_section_runs_alone_and_labels_recorded_times(capsys):
    try:
        main(["gradient", "--recorded", "--effort", "0.01"])
    finally:
        set_threads(None)
    printed = capsys.readouterr().out
    assert printed.count("Isle (recorded, scaled)") == 5
    assert printed.count("## ") == 1


@pytest.mark.parametrize(
    ("arguments", "message"), [(["gradeint"], "no section"), (["--effort=0"], "positive")]
)
def test_bad_arguments_are_named(arguments, message, capsys):
    with pytest.raises(SystemExit):
        parse(arguments)
    assert message in capsys.readouterr().err
