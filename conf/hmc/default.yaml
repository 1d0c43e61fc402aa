# The Markov chains. null lets the sampler choose.
trajectories: null # Over all chains; with charge_share=0, passes. By default 100,000, or fewer on a large system.
chains: null # Independent chains. By default many on a small lattice and few on a large one.
thermalization: 100 # Trajectories per chain that are discarded. Tuning happens during them.
steps: null # Integrator steps per trajectory. By default tuned to target_acceptance.
length: 1.0 # The mean trajectory length, in quarter periods of the Gaussian part of the action.
target_acceptance: 0.75 # What the tuning of steps aims at.
thin: 1 # Trajectories per sweep. The Jacobian is computed and the phase recorded once per sweep.
radial: null # Follow each trajectory by a radial update. By default on where zeros can wall off regions.
jumps: null # Follow each trajectory by a jump between peaks of the weight. By default on with radial or a spin field.
