# @package _global_
# One Slurm array task for each job. Add hydra.launcher.partition=..., hydra.launcher.account=...
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    timeout_min: 240
    cpus_per_task: 4
    mem_gb: 8
    # A task that runs out of time saves, is queued again and resumes, this many times at most.
    max_num_timeout: 10
