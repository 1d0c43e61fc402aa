# What --help says of each command. A key's meaning is its comment in learnifold.yaml or GROUP/default.yaml.
train:
  purpose: Train a network as the contour, and measure its statistical power beside the baselines.
  keys: >
    lattice U V beta nt mu seed model zero_mode charge_share flow.tmax flow.sigma_factor flow.samples
    training.epochs out resume
  groups: [lattice, model, callbacks, experiment, search, launcher]
  examples:
    - lattice=triangle U=3 beta=8 out=my-net
    - lattice=tetrahedron nt=32 -m flow.tmax=0.03,0.05
    - experiment=paper
    - trainer.gradient_clip_val=0.5 callbacks=early_stopping
    - search=flow hydra.sweeper.n_trials=12 out=search
    - out=my-net resume=true
sample:
  purpose: Run Monte Carlo, and measure observables and correlators.
  keys: >
    lattice U V beta nt mu filling seed ckpt contour zero_mode charge_share goal.observable goal.error
    hmc.trajectories hmc.chains measure.time_displaced replica out resume wall_time threads
  groups: [lattice, experiment, launcher]
  examples:
    - ckpt=my-net/model.ckpt
    - lattice=triangle U=3 beta=8 out=my-run
    - lattice=file lattice.path=molecule.xyz mu=0.5
    - lattice=square lattice.size=[4,4] filling=0.875 goal.error=0.01
    - out=my-run resume=true hmc.trajectories=1e6
    - -m mu=0,0.5,1 nt=16,32 out=doping
    - -m replica=0,1,2,3 launcher=joblib out=replicas
exact:
  purpose: "Diagonalise a small system: its spectrum, observables and correlators."
  keys: lattice U V beta nt mu filling continuum out
  groups: [lattice, experiment, launcher]
  examples:
    - lattice=triangle U=4 beta=6 nt=32
    - lattice=ring lattice.size=6 U=4 continuum=true
analyze:
  purpose: Analyse stored ensembles, ours or Isle's. Merge them, extrapolate several nt, and compare systems.
  keys: ensembles discard measure.matrices analysis.errors analysis.levels analysis.spectra out
  groups: []
  examples:
    - my-run analysis.errors=bootstrap
    - replicas
    - nt16/ensemble.h5 nt32/ensemble.h5
ui:
  purpose: Compare runs side by side in MLflow's web page.
  keys: port browser tracking.uri tracking.experiment
  groups: []
  examples: ["", port=5001 browser=false]
