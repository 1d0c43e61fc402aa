# @package _global_
# The highest Σ: the family that suits the system, trained on Σ, with both fields.
defaults:
  - override /model: auto

zero_mode: integrated
charge_share: 0.25
training:
  epochs: 20
