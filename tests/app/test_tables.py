"""The table that ends a run says what its summary says."""

import re

import pytest

from learnifold.runs.summary_text import result_text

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
    assert summary_of(tmp_path / "run")["meaningless"]
    assert row(outcome.out, "energy")[0] == "meaningless" and len(row(outcome.out, "energy")) == 2


def test_moves_times_and_resuming_are_shown(cli, brief, tmp_path, summary_of):
    first = cli("sample", *brief.sample, *QUICK, "hmc.thin=2", "hmc.jumps=true", "out=run").ok().out
    again = cli("sample", *QUICK, "out=run", "resume=true", "hmc.trajectories=640").ok().out
    summary = summary_of(tmp_path / "run")
    assert "resumed" not in first and row(again, "resumed")
    assert len(summary["moves"]) > 1
    for name, move in summary["moves"].items():
        proposals, accepted, *_, divergent = row(again, name)
        assert (int(proposals), int(divergent)) == (move["proposals"], move["divergent"])
        assert float(accepted.split()[0]) == pytest.approx(move["acceptance"]["value"], abs=0.01)
    for stage in ("sampling", "measuring"):
        shown = float(row(again, f"{stage} CPU seconds")[0])
        assert shown == pytest.approx(summary[f"{stage}_cpu_seconds"], abs=0.006)


def test_exact_labels_its_levels_and_units(cli):
    text = cli("exact", "lattice=two_sites", "U=11", "V=ohno", "mu=20", "nt=4", *QUICK).ok().out
    header, lowest = (re.split(" {3,}", line) for line in text[text.index("lowest") :].splitlines()[:2])
    level = dict(zip(header, map(float, lowest), strict=True))
    assert level["Q"] == 2 and level["lowest E − μQ"] == pytest.approx(level["E"] - 20 * 2)
    assert "Energies are in eV" in text and "without −μQ" in text


def test_what_the_data_do_not_fix_is_not_printed_as_a_number():
    gaps = {"spin": {"value": None, "error": None}, "charge": {"value": 2.5, "error": 0.25}}
    text = result_text({"gaps": gaps, "warnings": []})
    assert (row(text, "spin gap"), row(text, "charge gap")) == (["not determined"], ["2.50 ± 0.25"])


def test_a_filling_stands_in_place_of_mu_until_that_is_found(
    cli, brief, mlflow, tmp_path, summary_of, record_of
):
    text = cli("exact", *brief.system, "filling=0.8", "analysis.plots=false", "out=run").ok().out
    assert text.startswith("exact: triangle U=3 beta=2 nt=4 filling=0.8\n")
    recorded = mlflow.get_run(record_of(tmp_path / "run")["tracking_id"]).data.params
    assert float(recorded["mu"]) == pytest.approx(summary_of(tmp_path / "run")["system"]["mu"])
    assert float(recorded["mu"]) != 0 and recorded["filling"] == "0.8"
