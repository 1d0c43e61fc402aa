import pytest

from learnifold.runs.payoff import Payoff

NO_SIGNAL = (None, None)


def trained(learned, untrained):
    ours, theirs = (dict(zip(("value", "error"), cost, strict=True)) for cost in (learned, untrained))
    return Payoff.of(
        {
            "untrained": {"description": "a plane"},
            "mean_cost_cpu_seconds": ours,
            "untrained_cost_cpu_seconds": theirs,
            "training_cpu_seconds": 300.0,
            "flow_cpu_seconds": 60.0,
        }
    )


def test_the_two_errors_are_equal_when_the_training_is_repaid():
    payoff = trained((1.0, 0.03), (4.0, 0.16))
    time = payoff.repaid_after["value"]
    assert 1.0 / (time - 360) == pytest.approx(4.0 / time)
    assert payoff.verdict() == (
        "The contour pays: it costs 0.250 ± 0.013 times as much as the best untrained method (a plane). "
        "The training is repaid after 8.00 ± 0.13 CPU minutes, its own 6 included."
    )


@pytest.mark.parametrize(
    ("learned", "untrained", "words"),
    [
        ((137193.0, 23614.0), (1.0, 1e-3), "does not pay: it costs 137,000 ± 24,000 times"),
        ((0.8, 0.1), (1.0, 0.1), "It is open"),
        ((1.2, 0.1), (1.0, 0.1), "It is open"),
        (NO_SIGNAL, (1.0, 0.1), "does not pay: it has no signal"),
        ((1.0, 0.1), NO_SIGNAL, "seems to pay"),
        (NO_SIGNAL, NO_SIGNAL, "Neither"),
    ],
)
def test_only_a_clear_lead_repays_the_training(learned, untrained, words):
    payoff = trained(learned, untrained)
    assert words in payoff.verdict() and payoff.repaid_after is None


def test_a_sampling_run_knows_the_costs_and_no_training():
    rival = {"description": "a plane", "mean_cost_cpu_seconds": {"value": 4.0, "error": 0.1}}
    payoff = Payoff.of(
        {"baselines": {"untrained": rival}, "mean_cost_cpu_seconds": {"value": 1, "error": 0.1}}
    )
    assert payoff.verdict().startswith("The contour pays") and "repaid" not in payoff.verdict()
    assert Payoff.of({"mean_cost_cpu_seconds": {"value": 1, "error": 0.1}}) is None
