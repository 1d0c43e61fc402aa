# @package _global_
# The highest Σ: the family that suits the system, trained on Σ, with both fields.
defaults:
  - override /model: equivariant # for its training settings, which serve the local network too

model:
  name: auto
zero_mode: integrated
charge_share: 0.25
training:
  epochs: 20
