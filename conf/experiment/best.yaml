# @package _global_
# The highest Σ on small clusters: the equivariant network, trained on Σ, with both fields.
defaults:
  - override /model: equivariant

zero_mode: integrated
charge_share: 0.25
training:
  epochs: 20
