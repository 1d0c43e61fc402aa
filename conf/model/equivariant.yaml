# @package _global_
# A force-informed network with all symmetries built in, for small clusters.
model:
  name: equivariant
training:
  objective: power
  epochs: 8
  batch_size: 32
  learning_rate: 1.0e-2
  checks: 2
  check_trajectories: 4000
hmc:
  trajectories: 60000
  thin: 4 # The Jacobian costs as much as several trajectories.
