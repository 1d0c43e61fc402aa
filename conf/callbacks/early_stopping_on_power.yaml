# Ends a training on Σ once Σ of its own chains stops rising.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: training_statistical_power
  mode: max
  min_delta: 0.0
  patience: 5 # epochs
