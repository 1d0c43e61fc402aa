# @package _global_
# As many jobs at a time as this machine has cores. hydra.launcher.n_jobs=N changes that.
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    batch_size: "1"
