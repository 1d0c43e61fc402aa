# @package _global_
# All jobs at once on this machine, through submitit: a rehearsal of `slurm`.
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  launcher:
    timeout_min: 1440
