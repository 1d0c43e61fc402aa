# @package _global_
# The paper's recipe, taken literally.
defaults:
  - override /model: dense

flow:
  samples: 4000 # as for the tetrahedron at nt=32; the paper's other systems had 1000
training:
  objective: flow
  batch_size: 16
  standardize: false
  reflection: false
  anneal: false
  # The paper gives neither of these. The step size is Adam's usual one.
  learning_rate: 1.0e-3
  epochs: 4
