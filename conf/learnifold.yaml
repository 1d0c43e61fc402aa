# Every key of every command, with its default. KEY=VALUE changes one, and GROUP=NAME selects GROUP/NAME.yaml.
# A preset states only what differs from these. What a resumed run or a checkpoint brings comes before them.
defaults:
  - _self_
  - lattice: default # A built-in lattice, or `file` with lattice.path=FILE.
  - model: default # The network family, with the training that suits it.
  - flow: default
  - training: default
  - trainer: default
  - callbacks: default
  - hmc: default
  - goal: default
  - measure: default
  - observables: default
  - analysis: default
  - tracking: default
  - launcher: null # Runs the jobs of a parameter sweep at the same time.
  - search: null # Looks for the settings with the highest Σ.
  - experiment: null # A whole recipe. It may set any key.

# The system
U: 3.0 # The on-site coupling: a number, a list with one per site, or a file.
V: null # Couplings between sites: one number for all bonds, a matrix, a file, `ohno` or `mataga_nishimoto`.
screening: 1.0 # The relative permittivity of such a potential.
beta: 6.0 # The inverse temperature.
nt: 32 # The number of time slices.
mu: 0.0 # The chemical potential. A positive one adds electrons.
filling: null # Electrons per site, in place of mu, which is then found.

# The method, for train and sample
seed: 0 # Fixes every random number.
replica: 0 # The random stream. Runs that differ in it alone are independent, and `analyze` merges them.
ckpt: null # A trained network: its file, its run's folder, or runs:/ID/model.ckpt. It carries its system.
contour: null # Without a checkpoint: `real`, `tangent`, `shift`, `flow` or `auto`. By default `auto`.
zero_mode: null # `sampled` or `integrated`. By default `sampled`, unless `auto` or a checkpoint chooses.
charge_share: null # The share of U in the charge field; 0 is determinant QMC. By default `auto` or a checkpoint chooses, else 1.

# exact
continuum: false # Use e^(-beta H) instead of the transfer matrix at nt.

# analyze
ensembles: [] # Ensemble files, or folders of runs or parameter sweeps. They can be listed without the key.
discard: 0 # Sweeps to drop from the start of each chain.

# Keeping and showing a run
out: null # The run's folder. By default a new one under ./outputs.
resume: false # Go on with the run in `out`, or extend it.
overwrite: false # Replace the result in `out`.
wall_time: null # Save and stop after this many seconds of sampling.
save_interval: 30.0 # Seconds between saves while sampling.
cache: outputs/cache # The folder for flow data and downloaded checkpoints.
threads: null # By default one per core that this process may use.
progress: true # Show progress bars.

# ui
port: null # On 127.0.0.1. By default 5000, or a free one if that is taken.
browser: true # Open the page in a browser.
