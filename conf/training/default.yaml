# How a network is trained. model=NAME brings the values that suit its family.
objective: flow # `flow` fits Im φ of flowed configurations. `power` raises Σ itself.
epochs: 4 # An interrupted run resumes from the last whole one.
steps_per_epoch: 50 # The Adam steps of an epoch under `power`, which has no training set.
batch_size: 256 # Configurations per Adam step. Under `power`, the number of chains; with null the family chooses.
learning_rate: 3.0e-3 # Adam's step size at the start.
anneal: true # Let the step size fall to zero along a cosine.
standardize: true # Fit the targets in units of their spread about their mean.
reflection: true # Augment by φ → −φ* as well as by the temporal shifts.
validation_fraction: 0.1 # The share of flowed configurations that is held out.
checks: 4 # Short HMC runs that measure Σ, spread evenly over the epochs.
check_trajectories: 8000 # The length of each.
