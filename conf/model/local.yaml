# @package _global_
# A force-informed network that is local in space and time. It carries over to other systems.
model:
  name: local
training:
  objective: power
  epochs: 10
  batch_size: 8
  learning_rate: 2.0e-2
  checks: 2
  check_trajectories: 1000
hmc:
  trajectories: 18000
  thermalization: 60
  thin: 3 # The Jacobian costs as much as several trajectories, so fields should be independent.
