"""The table that ends a run says what its summary says."""

import re

import pytest

QUICK = ("tracking.enabled=false", "analysis.plots=false", "progress=false")


def row(text, name):
    return re.split(" {3,}", re.search(rf"^{name} {{3,}}(.*)$", text, re.MULTILINE)[1])


def test_a_sweep_over_nt_is_extrapolated(cli, brief, tmp_path, summary_of):
    cli("sample", *brief.sample, *QUICK, "-m", "nt=4,6,8", "out=steps").ok()
    outcome = cli("analyze", "steps", *QUICK, "out=limit").ok()
    cli("exact", *brief.system, *QUICK, "continuum=true", "out=exact").ok()
    summary = summary_of(tmp_path / "limit")
    assert list(summary["by_nt"]) == ["4", "6", "8"]
    assert row(outcome.out, "observable") == ["continuum", "exact", "pull"]

    estimate, exact, pull = row(outcome.out, "energy")
    energy, (value, error) = summary["observables"]["energy"], map(float, estimate.split("±"))
    assert (value, error) == pytest.approx((energy["value"], energy["error"]), abs=0.05 * energy["error"])
    assert float(exact) == pytest.approx(
        summary_of(tmp_path / "exact")["observables"]["energy"]["value"], abs=1e-6
    )
    assert float(pull) == pytest.approx(energy["pull"], abs=0.05)
    assert outcome.err == ""


def test_a_power_near_zero_is_warned_of_on_screen_and_in_the_summary(cli, brief, tmp_path, summary_of):
    outcome = cli("sample", *brief.sample, *QUICK, "contour=real", "beta=10", "nt=16", "out=run").ok()
    warnings = summary_of(tmp_path / "run")["warnings"]
    assert any("zero" in warning for warning in warnings)
    assert re.findall("^Warning: (.*)$", outcome.out, re.MULTILINE) == warnings
