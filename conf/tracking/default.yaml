# Where MLflow records a run.
enabled: true # Record the run. Its folder holds every result either way.
uri: null # The MLflow store. By default MLFLOW_TRACKING_URI, or else SQLite under ./mlruns.
experiment: null # The MLflow experiment. By default MLFLOW_EXPERIMENT_NAME, or else `learnifold`.
name: null # The run's name. By default its command, lattice and overrides.
