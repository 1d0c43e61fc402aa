# The root config of every command. Keys and defaults are the dataclasses in learnifold/app/config.py and
# learnifold/settings/; the files of a group state only what differs. `learnifold train --cfg job` prints all.
defaults:
  - learnifold_keys
  - _self_
  - lattice: null
  - model: null
  - flow: null
  - training: null
  - hmc: null
  - measure: null
  - analysis: null
  - tracking: null
  - launcher: null
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

# Each run makes its own folder, `out`. Hydra keeps nothing but a launcher's files.
hydra:
  output_subdir: null
  sweep:
    subdir: .
