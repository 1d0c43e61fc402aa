# @package _global_
# Optuna looks for the flow time and the widths whose network has the highest Σ. It needs the extra `optuna`.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  mode: MULTIRUN
  sweeper:
    direction: maximize
    n_trials: 16
    n_jobs: 2 # Trials that are proposed at once, and that a launcher runs at the same time.
    sampler:
      seed: 0 # So that resume=true proposes the same trials again.
      n_startup_trials: 6 # Random ones, before Optuna's model guides the rest.
    params:
      flow.tmax: tag(log, interval(0.01, 0.3))
      flow.sigma_factor: interval(1.0, 3.0)
