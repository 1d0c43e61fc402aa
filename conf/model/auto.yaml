# @package _global_
# The family that suits the system: equivariant on a small cluster, and local otherwise.
model:
  name: auto
training:
  objective: power
  epochs: 10
  batch_size: null # The family chooses.
  learning_rate: 1.0e-2
  checks: 2
  check_trajectories: 4000
hmc:
  thin: 4 # The Jacobian costs as much as several trajectories.
