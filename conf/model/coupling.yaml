# @package _global_
# Complex affine coupling layers, whose Jacobian costs O(nt·nx).
model:
  name: coupling
# They are meant for large lattices, where almost no flow survives.
training:
  objective: power
  epochs: 10
  batch_size: 32
  learning_rate: 2.0e-2
  check_trajectories: 2000
